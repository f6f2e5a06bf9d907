"""What a session says about itself when it begins."""

import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

from rig._contracts import Plan, is_own_file
from rig._files import timestamp


def build_manifest(plan: Plan, devices: dict[str, Any]) -> dict[str, Any]:
    emulated = any(info.get("details", {}).get("emulated") for info in devices.values())
    return {
        "software": {
            "fishrig": version("fishrig"),
            "python": platform.python_version(),
            "system": f"{platform.system()} {platform.release()} {platform.machine()}",
        },
        "created": timestamp(),
        "mode": plan.mode,
        "simulated": plan.simulated or emulated,
        "clock": "real" if plan.real_time else "virtual",
        "seed": plan.seed,
        "name": plan.protocol.name if plan.protocol else None,
        "protocol": plan.protocol.settings if plan.protocol else {},
        "rig": plan.rig.model_dump(mode="json"),
        "calibration": {},
        "animal": {},
        "first_trial": plan.first_trial,
        "planned_trials": plan.trials,
        "trackers": dict(plan.trackers),
        **plan.manifest,
        "devices": {**plan.manifest.get("devices", {}), **devices},
    }


def attachments(plan: Plan) -> dict[str, bytes]:
    """A user's own experiment and trackers are kept with their data, as text that is never run."""
    entries = {name: plan.rig.trackers.get(name) for name in plan.trackers}
    files = {f"tracker_{name}": e.file for name, e in entries.items() if e and e.file}
    name = plan.protocol.settings["experiment"] if plan.protocol else ""
    files |= {"experiment": name} if is_own_file(name) else {}
    return {f"{stem}.py.txt": Path(file).read_bytes() for stem, file in files.items()}
