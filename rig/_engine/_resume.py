"""Carries on a stopped or crashed run, in a new session."""

import time
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from analysis import InputError
from rig._config import calibration_file, validate
from rig._contracts import LoadedRig, Plan, build_protocol, build_rig, load_rig
from rig._engine._planning import plan_run
from rig._engine._queue_file import RECORD, next_part
from rig._session import Session, damaged_manifest

_QUIET_S = 2.0
_NEEDED = {"calibration", "created", "first_trial", "name", "planned_trials", "rig_file", "seed"}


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
    check_not_running(session)
    if not (left := trials_left(session)):
        raise InputError(f"{session.path} has no trials left to run.")
    where = str(session.path)
    stored_rig = Path(manifest["rig_file"]), build_rig(manifest["rig"], where)
    protocol = build_protocol(str(manifest["name"]), manifest["protocol"], where)
    model = protocol.experiment().Trial
    for factors in planned:
        validate(model, factors, where, "planned_trials.")
    if rig is None:
        rig = LoadedRig(*stored_rig, manifest["calibration"])
        if changed := _measured_since(session, rig):
            raise InputError(
                f"{changed} has changed since this run, so its own numbers may no longer hold. To "
                f'resume with the rig as it is now, add --rig "{rig.path}".'
            )
    if out is None and (session.path.resolve().parent / RECORD).is_file():
        out = next_part(session.path.resolve())  # Where its queue will find it.
    plan = plan_run(
        protocol,
        rig,
        speed=speed,
        seed=manifest["seed"],
        out=out,
        animal=manifest["animal"],
    )
    return replace(
        plan,
        trials=tuple(planned),
        first_trial=len(planned) - left + 1,
        manifest={**plan.manifest, "resumes": where},
    )


def trials_left(session: Session) -> int:
    """How many of a run's trials never began, unless it chose to end without them."""
    manifest = session.manifest
    begun = max((t["trial"] for t in session.trials), default=manifest.get("first_trial", 1) - 1)
    left = len(manifest.get("planned_trials", ())) - int(begun)
    return 0 if session.status == "complete" else max(left, 0)


def check_not_running(session: Session) -> None:
    if _is_being_written(session):
        raise InputError(f"{session.path} is still being recorded. Stop that run first.")


def _measured_since(session: Session, then: LoadedRig) -> str | None:
    """What has been calibrated or restated of a real rig, as when the fish was mounted again."""
    used = then.config.devices.keys() & session.manifest["devices"].keys()
    real = {name for name in used if not then.config.devices[name].simulated}
    if not real or not then.path.is_file():
        return None
    try:
        began_s = datetime.fromisoformat(session.manifest["created"]).timestamp()
    except (TypeError, ValueError):
        raise damaged_manifest(session.path, "created") from None
    files = filter(Path.is_file, (then.path, calibration_file(then.path)))
    if all(file.stat().st_mtime < began_s for file in files):
        return None  # Any difference came from --set.
    now = load_rig(then.path)
    for kind, record in now.calibration.items():
        if record["time_s"] > began_s:
            return f"The {kind} calibration"
    for section in ("stage", "positioner") if "positioner" in real else ():
        if getattr(now.config, section) != getattr(then.config, section):
            return f"The rig file's [{section}]"
    return None


def _is_being_written(session: Session) -> bool:
    def sizes() -> list[int]:
        return [len(session.array(name)) for name in session.streams]

    latest = max(file.stat().st_mtime for file in session.path.iterdir())
    if session.finished or time.time() - latest > _QUIET_S:
        return False
    before = sizes()
    time.sleep(0.3)
    return sizes() != before
