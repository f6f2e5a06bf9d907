"""Checks that a rig, and a run planned on it, will work. It never moves the stage."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from analysis import InputError
from hardware._devices import DeviceError
from rig._config import kind_of
from rig._contracts import (
    Check,
    LoadedProtocol,
    LoadedRig,
    Plan,
    default_trackers,
    describe_failure,
)
from rig._engine import devices_used, expected_duration_s, place_trackers, plan_run
from rig._setup.doctor._devices import Examination
from rig._setup.doctor._disk import check_disk
from rig._setup.doctor._outputs import check_outputs_and_link


def examine(
    rig: LoadedRig,
    protocol: LoadedProtocol | None = None,
    on_check: Callable[[Check], object] | None = None,
    *,
    watch_s: float = 2.0,
    described: dict[str, Any] | None = None,
    disk: bool = True,
) -> list[Check]:
    """Opens each device that the rig file names, one at a time, and watches it for `watch_s`.

    `on_check` is called with each finding as it is made. A device's failure is a finding.
    `described` is filled with what each device says of itself.
    """
    checks = []
    for check in _checks(rig, protocol, watch_s, {} if described is None else described, disk):
        checks.append(check)
        if on_check:
            on_check(check)
    return checks


def _checks(
    rig: LoadedRig,
    protocol: LoadedProtocol | None,
    watch_s: float,
    described: dict[str, Any],
    disk: bool,
) -> Iterator[Check]:
    devices = used = list(rig.config.devices)
    if not (devices or rig.config.outputs):
        yield Check("rig", "failed", f"{rig.path} names no device. Add one, such as [camera].")
    plan = Plan("run", Path(), rig.config, (), simulated=False)
    duration_s = None
    try:
        usual = default_trackers({*map(kind_of, devices)})
        plan = replace(plan, trackers=place_trackers([*usual, *rig.config.trackers], rig.config))
    except InputError as error:
        yield Check("trackers", "failed", str(error))
    if protocol:
        try:
            used = devices_used(protocol.experiment(), rig)
            plan = plan_run(protocol, rig, seed=0)
        except InputError as error:
            yield Check("protocol", "failed", str(error))
        else:
            duration_s = expected_duration_s(plan)
            summary = f"{len(plan.trials)} trials, about {duration_s / 60:.0f} min"
            yield Check("protocol", "ok", f"{protocol.name}: {summary}.")

    examination = Examination(rig, plan, watch_s, described)
    for device in devices:
        for check in _examined(examination, device):
            if check.status == "failed" and device not in used:
                check = Check(
                    check.subject, "warning", f"{check.message} This protocol does not use it."
                )
            yield check
    yield from check_outputs_and_link(rig.config)
    bytes_s = sum(examination.bytes_s.get(device, 0.0) for device in used)
    if disk:
        yield from check_disk(rig.sessions_dir, bytes_s, duration_s)


def _examined(examination: Examination, device: str) -> Iterator[Check]:
    try:
        yield from getattr(examination, kind_of(device))(device)
    except (InputError, DeviceError) as error:
        yield Check(device, "failed", str(error))
    except Exception as error:  # A maker's library may raise anything.
        remedy = "Check that the maker's own software can open it."
        yield Check(device, "failed", f"Unexpected {describe_failure(error)}. {remedy}")
