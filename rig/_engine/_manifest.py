"""What a session says about itself when it begins."""

import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

from rig._engine._plan import Plan
from rig._session._reader import timestamp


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
        **plan.manifest,
        "devices": {**plan.manifest.get("devices", {}), **devices},
    }


def attachments(plan: Plan) -> dict[str, bytes]:
    """A user's own experiment is kept with its data, as text that is never run."""
    name = plan.protocol.settings["experiment"] if plan.protocol else ""
    return {"experiment.py.txt": Path(name).read_bytes()} if name.lower().endswith(".py") else {}
