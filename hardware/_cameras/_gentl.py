"""GenTL producers: where they are installed, and which cameras each one has."""

import os
from pathlib import Path
from typing import Any

from analysis._errors import InputError


def installed_producers() -> list[Path]:
    return [path for folder in _folders() for path in sorted(folder.glob("*.cti"))]


def find_producer(producer: Path) -> Path:
    for path in (producer.expanduser(), *(folder / producer for folder in _folders())):
        if path.is_file():
            return path.resolve()
    installed = ", ".join(map(str, installed_producers()))
    raise InputError(
        f"The GenTL producer {producer} does not exist. Install the camera maker's software with "
        "its GenTL producer, and set camera.producer to that .cti file."
        + (f" This computer has: {installed}." if installed else "")
    )


def list_cameras(harvester: Any, producer: Path) -> tuple[list[tuple[str, ...]], list[Any]]:
    """The names that each camera goes by, and its properties. A GigE producer broadcasts."""
    try:
        harvester.add_file(str(producer), check_validity=True)
    except OSError as error:
        raise InputError(
            f"{producer} is not a GenTL producer that this computer can load ({error}). "
            "Set camera.producer to the maker's 64-bit .cti file."
        ) from error
    harvester.update()
    devices = [info.property_dict for info in harvester.device_info_list]
    keys = ("serial_number", "user_defined_name", "id_")
    return [tuple(str(d[key]) for key in keys if d.get(key)) for d in devices], devices


def _folders() -> list[Path]:
    return [Path(f) for f in os.environ.get("GENICAM_GENTL64_PATH", "").split(os.pathsep) if f]
