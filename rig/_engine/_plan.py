"""Everything about a run that is settled before it starts."""

import functools
import math
import re
import secrets
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

from analysis import InputError
from rig._config._calibration import check_skin_is_fresh
from rig._config._load import LoadedProtocol, LoadedRig
from rig._config._rig import RigConfig
from rig._experiments import Experiment
from rig._session._recorder import check_new_folder
from rig._stations import STATIONS, Context, Station, station_class
from stimuli._trials import MAX_TRIALS, order_trials

StationMaker = Callable[[Context], Station]


@dataclass(frozen=True)
class Plan:
    """It is pickled into the loop's process, and frozen into the session's manifest."""

    mode: Literal["run", "preview", "replay"]
    folder: Path
    rig: RigConfig
    stations: tuple[StationMaker, ...]
    simulated: bool
    speed: float = 1.0  # Times the real rate; infinite for as fast as can be.
    seed: int | None = None
    protocol: LoadedProtocol | None = None  # None in a replay, which has no trials to run.
    trials: tuple[dict[str, Any], ...] = ()
    first_trial: int = 1
    manifest: Mapping[str, Any] = field(default_factory=dict)  # Further keys for session.json.

    @property
    def real_time(self) -> bool:
        return self.speed == 1 and self.mode != "replay"


def plan_run(
    protocol: LoadedProtocol,
    rig: LoadedRig,
    *,
    speed: float = 1.0,
    seed: int | None = None,
    trials: int | None = None,
    out: Path | None = None,
    animal: Mapping[str, Any] | None = None,
) -> Plan:
    """Raises InputError for anything that can be known to be wrong before a device opens."""
    if trials is not None and not 1 <= trials <= MAX_TRIALS:
        raise InputError(f"--trials must be from 1 to {MAX_TRIALS:,}, not {trials}.")
    if seed is not None and not 0 <= seed < 2**63:
        raise InputError(f"--seed must be a whole number from 0 to 2^63 - 1, not {seed}.")
    experiment = protocol.experiment()
    devices = devices_used(experiment, rig)
    real = [device for device in devices if not getattr(rig.config, device).simulated]
    if real and speed != 1:
        raise InputError(f"The {real[0]} of {rig.path} is real, so the speed must be 1.")
    if "positioner" in real:
        check_skin_is_fresh(rig.calibration, rig.config.stage.skin_mm)
    seed = secrets.randbelow(2**31) if seed is None else seed
    ordered = order_trials(
        protocol.trials, shuffle=experiment.settings.shuffle, seed=seed, count=trials
    )
    experiment.check(rig.config, [experiment.Trial.model_validate(t) for t in protocol.trials])
    return Plan(
        mode="run",
        folder=session_folder(out, rig.sessions_dir, protocol.name),
        rig=rig.config,
        stations=_live_stations(devices),
        simulated=len(real) < len(devices),
        speed=speed,
        seed=seed,
        protocol=protocol,
        trials=tuple(ordered),
        manifest={
            "rig_file": str(rig.path),
            "calibration": rig.calibration,
            "animal": dict(animal or {}),
        },
    )


def plan_preview(protocol: LoadedProtocol, rig: LoadedRig, scratch: Path) -> Plan:
    """The protocol's devices running with no trials, into a folder that the caller deletes.

    The positioner stays closed, since opening it may home it.
    """
    devices = [d for d in devices_used(protocol.experiment(), rig) if d != "positioner"]
    return Plan(
        mode="preview",
        folder=scratch,
        rig=rig.config,
        stations=_live_stations(devices),
        simulated=any(getattr(rig.config, device).simulated for device in devices),
        seed=secrets.randbelow(2**31),
        protocol=protocol,
    )


def devices_used(experiment: Experiment, rig: LoadedRig) -> list[str]:
    """Those needed or asked for, and a real DAQ always: it carries the sync signals."""
    wanted: set[str] = {*experiment.needs, *experiment.settings.also_use}
    if not wanted or wanted - STATIONS.keys():
        raise InputError(f"An experiment's needs must be one or more of: {', '.join(STATIONS)}.")
    if missing := sorted(device for device in wanted if getattr(rig.config, device) is None):
        raise InputError(
            f"This protocol needs a {missing[0]}, and {rig.path} has no [{missing[0]}] section. "
            "Add one, or choose another rig."
        )
    if rig.config.daq and not rig.config.daq.simulated:
        wanted.add("daq")
    return [device for device in STATIONS if device in wanted]


def expected_duration_s(plan: Plan) -> float:
    assert plan.protocol is not None
    experiment = plan.protocol.experiment()
    trials = [experiment.Trial.model_validate(t) for t in plan.trials[plan.first_trial - 1 :]]
    waits_s = experiment.settings.settle_s + experiment.settings.rest_s * (len(trials) - 1)
    return float(waits_s + math.fsum(map(experiment.duration_s, trials)))


def session_folder(out: Path | None, sessions_dir: Path, name: str) -> Path:
    """`out` if it is free, or else a new dated name."""
    if out is not None:
        check_new_folder(out)
        return out.resolve()
    safe_name = re.sub(r"[^\w-]+", "-", name)[:60]
    stem = f"{datetime.now():%Y-%m-%d_%H%M%S}_{safe_name}"
    folder, copies = sessions_dir / stem, 1
    while folder.exists():
        copies += 1
        folder = sessions_dir / f"{stem}_{copies}"
    return folder.resolve()


def _live_stations(devices: list[str]) -> tuple[StationMaker, ...]:
    return tuple(functools.partial(_live_station, device) for device in devices)


def _live_station(device: str, context: Context) -> Station:
    return station_class(device).live(context)
