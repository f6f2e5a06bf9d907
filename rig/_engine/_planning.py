"""Makes the plan of a run or a preview, and refuses what is known to be wrong."""

import functools
import math
import secrets
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from analysis import InputError
from rig._config import check_calibrations
from rig._contracts import Context, LoadedProtocol, LoadedRig, Plan, Station, StationMaker
from rig._engine._in_use import devices_used, trackers_used, uses_outputs
from rig._files import dated_folder
from rig._session import check_new_folder
from rig._stations import LinkStation, OutputsStation, PublisherStation, station_class
from stimuli._trials import MAX_TRIALS, order_trials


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
    outputs = rig.config.outputs if uses_outputs(experiment) else {}
    parts = {device: rig.config.devices[device] for device in devices}
    parts |= {f"output {name}": settings for name, settings in outputs.items()}
    real = [name for name, settings in parts.items() if not settings.simulated]
    if real and speed != 1:
        raise InputError(f"The {real[0]} of {rig.path} is real, so the speed must be 1.")
    check_calibrations(rig.calibration, rig.config, dict.fromkeys(devices))
    seed = secrets.randbelow(2**31) if seed is None else seed
    ordered = order_trials(
        protocol.trials, shuffle=experiment.settings.shuffle, seed=seed, count=trials
    )
    experiment.check(rig.config, [experiment.Trial.model_validate(t) for t in protocol.trials])
    return Plan(
        mode="run",
        folder=session_folder(out, rig.sessions_dir, protocol.name),
        rig=rig.config,
        stations=_live_stations(devices) + _further_stations(rig, outputs=bool(outputs)),
        simulated=len(real) < len(parts),
        speed=speed,
        seed=seed,
        protocol=protocol,
        trials=tuple(ordered),
        trackers=trackers_used(experiment, rig.config),
        manifest={
            "rig_file": str(rig.path),
            "calibration": dict(rig.calibration),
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
        simulated=any(rig.config.devices[device].simulated for device in devices),
        seed=secrets.randbelow(2**31),
        protocol=protocol,
        trackers=trackers_used(protocol.experiment(), rig.config),
    )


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
    return dated_folder(sessions_dir, name).resolve()


def _live_stations(devices: list[str]) -> tuple[StationMaker, ...]:
    return tuple(functools.partial(_live_station, device) for device in devices)


def _further_stations(rig: LoadedRig, *, outputs: bool) -> tuple[StationMaker, ...]:
    link = rig.config.link
    wanted = (_link_station, link.port), (PublisherStation, link.publish_port)
    return tuple(make for make, used in (*wanted, (OutputsStation, outputs)) if used)


def _link_station(context: Context) -> Station:
    return LinkStation(context, expected_duration_s(context.plan))


def _live_station(device: str, context: Context) -> Station:
    return station_class(device).live(context, device)
