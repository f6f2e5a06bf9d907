"""Where the data in the window come from, in words."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple

from rig._contracts import LoadedRig
from ui._model._next_run import Forecast, has_real_device
from ui._model._window_model import WindowModel


class Source(NamedTuple):
    word: Literal["RIG", "SIMULATION", "REPLAY"]
    title: str
    detail: str


def source_of_data(
    model: WindowModel,
    forecast: Forecast | None,
    *,
    real: bool,
    devices_busy: bool,
    tried: LoadedRig | None = None,
) -> Source:
    """A rig with any real device is a RIG, because that device can reach an animal.

    `real` is of the chosen rig, and `tried` is another whose devices are the busy ones.
    """
    plan, session, choice = model.plan, model.session, model.choice
    if devices_busy and tried:
        return _live(has_real_device(tried.config), False, "", "testing a device", tried.path)
    if devices_busy or not (plan or session):
        name = choice.draft.name if choice.draft else ""
        doing = "checking or calibrating" if devices_busy else "not recording"
        mixed = bool(forecast and forecast.simulated)
        return _live(real, mixed, _title(name, choice.animal), doing, choice.rig)
    if plan and plan.mode != "replay":
        assert plan.protocol is not None
        doing = "recording" if model.active else "the run has ended"
        doing = "preview, not recording" if plan.mode == "preview" else doing
        title = _title(plan.protocol.name, plan.manifest.get("animal", choice.animal))
        rig = plan.manifest.get("rig_file", choice.rig)
        return _live(has_real_device(plan.rig), plan.simulated, title, doing, rig)
    manifest = session.manifest if session else plan.manifest if plan else {}
    simulated = session.simulated if session else bool(plan and plan.simulated)
    folder = session.path if session else plan.folder if plan else Path()
    said = folder.name
    if model.scratch.holds(folder):
        said = "New detections, not saved"
    title = _title(str(manifest.get("name") or ""), manifest.get("animal", {}))
    return Source("REPLAY", title, "SIMULATED data  ·  " * simulated + said)


def _live(real: bool, simulated: bool, title: str, doing: str, rig: str | Path) -> Source:
    mixed = "  ·  partly SIMULATED" * (real and simulated)
    return Source(
        "RIG" if real else "SIMULATION", title, f"Rig {Path(rig).stem}{mixed}  ·  {doing}"
    )


def _title(name: str, animal: Mapping[str, Any]) -> str:
    cell = f"cell {animal['cell']}" if animal.get("cell") else ""
    return "  ·  ".join(str(part) for part in (name, animal.get("id"), cell) if part)
