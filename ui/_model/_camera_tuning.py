"""Changing a camera's settings while it is previewed, for the runs that follow too."""

import math
from pathlib import Path
from typing import Any

from analysis import InputError
from rig._config import ConfigError
from rig._contracts import Plan, tunables
from rig._engine import Run
from ui._model._keyed_data import look_up
from ui._model._picture_quality import Box
from ui._model._rig_draft import RigDraft
from ui._model._window_model import WindowModel

CONTROLS = ("exposure_ms", "gain_db", "gain", "fps")
_REGION = ("x_px", "y_px", "width_px", "height_px")
_LEAST_PX = 16


class CameraTuner:
    """A change goes into the choice's `tuning`. One that the camera refuses is taken back."""

    def __init__(self, model: WindowModel) -> None:
        self._model, self._choice = model, model.choice
        self.device = "camera"
        self._worked: dict[str, Any] = {}  # The tuning before the change that is on trial.
        self._trial: tuple[Plan, str] | None = None  # The preview and the camera that try it.
        self._run: Run | None = None
        self._requests = 0  # Sent to that preview, without opening the camera again.

    @property
    def section(self) -> str:
        return "camera" if self.device == "camera" else f"cameras.{self.device}"

    @property
    def changes(self) -> dict[str, Any]:
        """Those of every camera, by the rig's dotted keys."""
        return {k: v for k, v in self._choice.tuning.items() if k.startswith("camera")}

    @property
    def facts(self) -> dict[str, Any]:
        """What the previewed camera has read back. Empty until it is open."""
        model = self._model
        if model.mode != "preview" or model.session is None or self.device not in model.pictures:
            return {}
        info = model.session.manifest["devices"][self.device]
        return {**info, **info["details"], **self._answer(self.device).get("read_back", {})}

    @property
    def settings(self) -> Any:
        return self._choice.load_rig().config.devices[self.device]

    def set(self, name: str, value: float | None) -> None:
        """None goes back to the rig file's value."""
        self._change({f"{self.section}.{name}": value}, name, unset=value is None)

    def crop(self, box: Box | None) -> None:
        """To a box of the present picture, or with None to the whole sensor."""
        if not (facts := self.facts):
            raise InputError("Press Preview first, and wait for the picture.")
        now = facts.get("region") or dict(self.settings.region or ())
        origin = [now.get(key, 0) for key in _REGION[:2]]
        if box is not None:
            sides = zip(box[:2], box[2:], (facts["width_px"], facts["height_px"]), strict=True)
            spans = [(max(low, 0), min(low + size, most)) for low, size, most in sides]
            if min(high - low for low, high in spans) < _LEAST_PX:
                raise InputError(f"The region must cover {_LEAST_PX} pixels each way, or more.")
            corner, size = [], []
            steps = facts.get("offset_step_px", (1, 1))
            for (low, high), offset, step in zip(spans, origin, steps, strict=True):
                corner.append(int((offset + low) // step * step))
                size.append(math.ceil(offset + high) - corner[-1])
        else:  # A camera that states its sensor would keep its last region, if it were given none.
            corner, size = [0, 0], facts.get("sensor_px", [])
        region = dict(zip(_REGION, [*corner, *size], strict=True)) if size else None
        shift = [old - new for old, new in zip(origin, corner, strict=True)]
        self._change({f"{self.section}.region": region} | self._moved_lines(shift, size), "region")

    def poll(self) -> str | None:
        """Returns why a change was refused, unless the preview's own ending has said so."""
        if self._trial is None:
            return None
        model, (plan, device), refusal = self._model, self._trial, None
        if model.plan is plan:
            self._run, answer = model.run or self._run, self._answer(device)
            if not (refusal := answer.get("refusal")):
                if device in model.pictures and answer.get("requests", 0) >= self._requests:
                    self._trial = None
                return None
        elif not (self._run and self._run.outcome and self._run.outcome.status == "fault"):
            self._trial = None
            return None
        self._trial = None
        self._choice.tuning = dict(self._worked)
        if model.plan in (plan, None):
            model.preview()
        return str(refusal or "")

    def save(self) -> Path:
        """Into the rig's file, or into a copy of a shipped one, which becomes the chosen rig."""
        draft, changes = RigDraft(self._choice.rig_file), self.changes
        if any(key.endswith(".region") for key in changes):  # The file's lines go with its region.
            tuning = self._choice.tuning
            changes |= {k: tuning[k] for k in _line_keys() if k in tuning and draft.get(k)}
        for key, value in changes.items():
            draft.set(key, value)
        self._choice.rig = path = draft.save()
        self._choice.tuning = {k: v for k, v in self._choice.tuning.items() if k not in changes}
        return path

    def _answer(self, device: str) -> dict[str, Any]:
        status = self._model.status
        return dict((status if device == "camera" else status.get(device, {})).get("adjusted", {}))

    def _change(self, changes: dict[str, Any], name: str, *, unset: bool = False) -> None:
        model, before = self._model, dict(self._choice.tuning)
        if model.mode == "run":
            raise InputError("A run is under way, so the camera stays as it is.")
        self._choice.tuning = {
            k: v for k, v in (before | changes).items() if not (unset and k in changes)
        }
        try:
            settings = self.settings
        except ConfigError as error:
            self._choice.tuning = before
            said = "; ".join(f"{key}: {text}" for key, text in error.problems.items())
            raise InputError(f"{said}.") from None
        if model.mode != "preview":
            return
        self._worked = self._worked if self._trial else before
        sent = self._requests if self._trial else self._answer(self.device).get("requests", 0)
        value, self._run = getattr(settings, name), None
        if (
            model.run
            and self.facts
            and name in getattr(settings, "adjustable", ())
            and value is not None
        ):
            model.run.adjust(self.device, name, value)
            self._requests = sent + 1
        else:
            model.preview()
            self._requests = 0
        assert model.plan is not None
        self._trial = model.plan, self.device

    def _moved_lines(self, shift: list[int], size: list[int]) -> dict[str, Any]:
        """A line that was placed by hand stays on the animal. One that is cut off is dropped."""
        assert self._model.plan is not None
        rig, moved = self._choice.load_rig().config.model_dump(), {}
        for key in _line_keys():
            placed = self._model.plan.trackers.get(key.partition(".")[0], "camera")
            if placed == self.device and (line := look_up(rig, key)):
                line = [value + shift[n % 2] for n, value in enumerate(line)]
                inside = not size or all(0 <= v < size[n % 2] for n, v in enumerate(line))
                moved[key] = line if inside else None
        return moved


def _line_keys() -> list[str]:
    return [key for key in tunables() if key.endswith("line_px")]
