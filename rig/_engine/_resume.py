"""Carries on a stopped or crashed run, in a new session."""

import time
from dataclasses import replace
from pathlib import Path

from analysis import InputError
from rig._config import validate
from rig._contracts import LoadedRig, Plan, build_protocol, build_rig
from rig._engine._planning import plan_run
from rig._session import Session, damaged_manifest

_QUIET_S = 2.0
_NEEDED = {"calibration", "first_trial", "name", "planned_trials", "rig_file", "seed"}


def plan_resume(
    session: Session, rig: LoadedRig | None = None, *, speed: float = 1.0, out: Path | None = None
) -> Plan:
    """The same trials from the one after the last that began, on the same rig unless given.

    The stored session stays as it is; the new one names it in `resumes`.
    """
    manifest = session.manifest
    if manifest.get("mode") != "run":
        raise InputError(f"{session.path} is not a run, so it cannot be resumed.")
    if missing := sorted(_NEEDED - manifest.keys()):
        raise damaged_manifest(session.path, missing[0])
    planned = manifest["planned_trials"]
    if _is_being_written(session):
        raise InputError(f"{session.path} is still being recorded. Stop that run first.")
    first = max((t["trial"] + 1 for t in session.trials), default=manifest["first_trial"])
    if session.status == "complete" or first > len(planned):
        raise InputError(f"{session.path} has no trials left to run.")
    where = str(session.path)
    stored_rig = Path(manifest["rig_file"]), build_rig(manifest["rig"], where)
    protocol = build_protocol(str(manifest["name"]), manifest["protocol"], where)
    model = protocol.experiment().Trial
    for factors in planned:
        validate(model, factors, where, "planned_trials.")
    plan = plan_run(
        protocol,
        rig or LoadedRig(*stored_rig, manifest["calibration"]),
        speed=speed,
        seed=manifest["seed"],
        out=out,
        animal=manifest["animal"],
    )
    return replace(
        plan, trials=tuple(planned), first_trial=first, manifest={**plan.manifest, "resumes": where}
    )


def _is_being_written(session: Session) -> bool:
    def sizes() -> list[int]:
        return [len(session.array(name)) for name in session.streams]

    latest = max(file.stat().st_mtime for file in session.path.iterdir())
    if session.finished or time.time() - latest > _QUIET_S:
        return False
    before = sizes()
    time.sleep(0.3)
    return sizes() != before
