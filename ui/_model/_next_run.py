"""What the operator has chosen for the next run, and what it will cost."""

import contextlib
import re
import shutil
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from analysis import InputError
from rig._config import RigConfig, kind_of, locate
from rig._contracts import (
    LoadedProtocol,
    LoadedRig,
    Plan,
    build_rig,
    load_rig,
    merged_change,
    tracker_kind,
    tunables,
)
from rig._engine import (
    devices_used,
    expected_duration_s,
    plan_preview,
    plan_resume,
    plan_run,
    uses_outputs,
)
from rig._session import Session
from ui._model._protocol_draft import Draft

# Bytes in a session for each frame or block, and compressed video over raw, as measured on the
# simulated rig.
_DISPLAYED_BYTES, _BLOCKS_BYTES_S = 49, 28_000
_VIDEO_SHARE = {"off": 0.0, "lossy": 0.05, "lossless": 0.45}


@dataclass(frozen=True)
class Forecast:
    devices: tuple[str, ...]
    trackers: Mapping[str, str]
    simulated: bool  # In any of its devices.
    all_simulated: bool
    species: str
    video: str
    sessions_dir: Path
    spans_s: tuple[tuple[float, float], ...]  # Each trial's expected start and end.
    trials: tuple[dict[str, Any], ...]
    duration_s: float
    disk_bytes: float
    free_bytes: float


@dataclass
class Choice:
    rig: str | Path = "sim"
    draft: Draft | None = None
    trials: int | None = None
    speed: float = 1.0
    seed: int | None = None
    video: str | None = None  # None leaves it to the rig's file.
    animal: dict[str, str] = field(default_factory=dict)
    tuning: dict[str, Any] = field(default_factory=dict)  # Live changes, as keys of the rig.
    learned: dict[str, Any] = field(default_factory=dict)  # Of this cell so far, by tracker.

    @property
    def rig_file(self) -> Path:
        return self.rig if isinstance(self.rig, Path) else locate("rig", self.rig)

    def load(self) -> tuple[LoadedProtocol, LoadedRig]:
        if self.draft is None:
            raise InputError("Choose a protocol first.")
        return self.draft.build(), self.load_rig()

    def load_rig(self) -> LoadedRig:
        return load_rig(self.rig, self.tuning | ({"video.mode": self.video} if self.video else {}))

    def plan(self, seed: int | None = None) -> Plan:
        protocol, rig = self.load()
        devices = devices_used(protocol.experiment(), rig)
        free = _all_simulated(protocol, rig.config, devices)
        plan = plan_run(
            protocol,
            rig,
            speed=self.speed if free else 1.0,
            seed=seed if self.seed is None else self.seed,
            trials=self.trials,
            animal={key: text.strip() for key, text in self.animal.items() if text.strip()},
        )
        return self._informed(plan)

    def preview(self, scratch: Path) -> Plan:
        plan = plan_preview(*self.load(), scratch)
        if not plan.stations:
            raise InputError("This protocol uses only the positioner, which has no preview.")
        return self._informed(plan)

    def _informed(self, plan: Plan) -> Plan:
        learned = {"learned": dict(self.learned)} if self.learned else {}
        return replace(plan, manifest={**plan.manifest, **learned})

    def resumed(self, session: Session, *, as_chosen: bool) -> Plan:
        """The rest of a run. A real rig is used only once it has been chosen, and as it is now."""
        real = has_real_device(build_rig(session.manifest["rig"], str(session.path)))
        rig_file = Path(str(session.manifest.get("rig_file")))
        same = self.rig_file == rig_file
        if real and not same:
            raise InputError(f"This run was on the rig {rig_file}. Choose that rig, then resume.")
        rig = self.load_rig() if same and (real or as_chosen) else None
        return plan_resume(session, rig, speed=1.0 if real else self.speed)

    def adopt(self, plan: Plan) -> None:
        """Makes the next run like one that was planned elsewhere."""
        assert plan.protocol is not None
        self.rig, self.draft = Path(plan.manifest["rig_file"]), Draft.of(plan.protocol)
        self.trials = len(plan.trials) if len(plan.trials) != len(plan.protocol.trials) else None
        self.speed, self.video = plan.speed, plan.rig.video.mode
        self.animal, self.tuning = dict(plan.manifest["animal"]), {}
        with contextlib.suppress(InputError):  # The next forecast says what is wrong with the file.
            self.tuning = _differences(
                self.load_rig().config.model_dump(mode="json"), plan.rig.model_dump(mode="json")
            )

    def is_real(self) -> bool:
        """A rig whose file cannot be read is not known to be simulated."""
        try:
            return has_real_device(self.load_rig().config)
        except InputError:
            return True

    def use_rig(self, rig: Path) -> None:
        """What was adjusted on one rig means nothing on another."""
        self.rig, self.tuning, self.video, self.learned = rig, {}, None, {}

    def forecast(self) -> Forecast:
        """Raises InputError for whatever would stop the run from starting."""
        plan = self.plan(seed=0)
        assert plan.protocol is not None
        devices = devices_used(plan.protocol.experiment(), self.load_rig())
        duration_s = expected_duration_s(plan)
        return Forecast(
            tuple(devices),
            plan.trackers,
            plan.simulated,
            _all_simulated(plan.protocol, plan.rig, devices),
            plan.protocol.experiment().species.replace("-", " "),
            plan.rig.video.mode,
            plan.folder.parent,
            expected_spans_s(plan),
            plan.trials,
            duration_s,
            duration_s * _bytes_per_s(plan, devices),
            next((shutil.disk_usage(p).free for p in plan.folder.parents if p.exists()), 0),
        )

    def remember(self, key: str, value: Any, before: Any) -> None:
        """Keeps a live change for later runs. `before` is the rig's own value."""
        if key in tunables() and tunables()[key].lasts == "run":
            return
        self.tuning[key] = merged_change(key, value, self.tuning.get(key, before))
        if self.tuning[key] is None and before is None:
            del self.tuning[key]

    def new_cell(self) -> None:
        """The same animal with the next cell, whose threshold starts afresh."""
        name = self.animal.get("cell", "").strip() or "1"
        found = re.fullmatch(r"(.*?)(\d{1,9})(\D*)", name)
        stem, number, ending = found.groups() if found else (f"{name} ", "1", "")
        self.animal["cell"] = f"{stem}{int(number) + 1:0{len(number)}d}{ending}"
        self._forget("cell")

    def new_animal(self) -> None:
        """Its kind is most likely that of the last one, and its place in the picture is not."""
        self.animal = {k: v for k, v in self.animal.items() if k in ("species", "age", "genotype")}
        self._forget("cell", "animal")

    def _forget(self, *spans: str) -> None:
        self.learned = {}
        for key, tunable in tunables().items():
            if tunable.lasts in spans:
                self.tuning.pop(key, None)


def has_real_device(rig: RigConfig) -> bool:
    return not all(device.simulated for device in (*rig.devices.values(), *rig.outputs.values()))


def _all_simulated(protocol: LoadedProtocol, rig: RigConfig, devices: list[str]) -> bool:
    outputs = rig.outputs.values() if uses_outputs(protocol.experiment()) else ()
    return all(part.simulated for part in (*map(rig.devices.__getitem__, devices), *outputs))


def expected_spans_s(plan: Plan) -> tuple[tuple[float, float], ...]:
    """When each trial that is still to run should start and end."""
    assert plan.protocol is not None
    experiment = plan.protocol.experiment()
    spans, time_s = [], experiment.settings.settle_s
    for factors in plan.trials[plan.first_trial - 1 :]:
        end_s = time_s + experiment.duration_s(experiment.Trial.model_validate(factors))
        spans.append((time_s, end_s))
        time_s = end_s + experiment.settings.rest_s
    return tuple(spans)


def _differences(before: dict[str, Any], after: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in after.items():
        old = before.get(key)
        if isinstance(old, dict) and isinstance(value, dict) and old.keys() == value.keys():
            found |= _differences(old, value, f"{prefix}{key}.")
        elif value != old:
            found[prefix + key] = value
    return found


def _bytes_per_s(plan: Plan, devices: list[str]) -> float:
    """A size or a rate that the rig's file leaves to the device is taken as the usual one."""

    def given(device: str, key: str, usual: Any) -> Any:
        return getattr(plan.rig.devices[device], key, None) or usual

    total = 60.0 * _DISPLAYED_BYTES * ("projector" in devices) + 2500 * ("positioner" in devices)
    for camera in (device for device in devices if kind_of(device) == "camera"):
        pixels = given(camera, "width_px", 640) * given(camera, "height_px", 480)
        rows = sum(tracker_kind(n).frame_bytes for n, on in plan.trackers.items() if on == camera)
        video = pixels * _VIDEO_SHARE[plan.rig.video.mode_of(camera)]
        total += given(camera, "fps", 200) * (rows + video)
    if "daq" in devices:
        channels = len(given("daq", "channels", ".."))
        total += 4 * channels * given("daq", "rate_hz", 25_000) + _BLOCKS_BYTES_S
    return total
