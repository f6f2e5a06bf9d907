"""Lists the cameras that a driver could open."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from analysis._errors import InputError
from hardware._cameras._basler import transport_layer
from hardware._cameras._gentl import find_producer, installed_producers, list_cameras
from hardware._cameras._micromanager import cameras_of, new_core
from hardware._cameras._opencv import NATIVE_BACKENDS
from hardware._found import Found
from hardware._vendor import vendor_module

NETWORK_DRIVERS = ("basler", "genicam", "micromanager")
_VIDEO_DEVICES = Path("/sys/class/video4linux")
_WEBCAMS = 6


def find_cameras(section: Mapping[str, Any], *, network: bool) -> list[Found]:
    """For a [camera] section that may be unfinished.

    Nothing is sent over the network without `network`. A GenTL producer or a Micro-Manager
    adapter may do so as soon as it is asked for its cameras, so without it only they are listed.
    """
    driver = section.get("driver")
    if driver == "basler":
        local = "emulator" if section.get("transport") == "emulator" else "usb"
        return _basler("gige" if network else local)
    if driver == "genicam":
        return _genicam(section.get("producer"), network)
    if driver == "micromanager":
        return _micromanager(section.get("folder"), section.get("adapter"), network)
    return _webcams() if driver == "opencv" else []


def _basler(transport: str) -> list[Found]:
    layer = transport_layer(transport)
    return [
        Found(
            f"{device.GetModelName()} {device.GetSerialNumber()} ({transport})",
            {"transport": transport, "serial": device.GetSerialNumber()},
        )
        for device in layer.EnumerateDevices()
    ]


def _genicam(producer: str | None, network: bool) -> list[Found]:
    if not network:
        return [Found(f"Producer {p.name}", {"producer": str(p)}) for p in installed_producers()]
    if not producer:
        raise InputError("Choose the maker's producer first. Find lists those that are installed.")
    harvester = vendor_module("harvesters.core", "A GenICam camera", "harvesters").Harvester()
    try:
        return [
            Found(f"{device['vendor']} {device['model']} {names[0]}", {"serial": names[0]})
            for names, device in zip(
                *list_cameras(harvester, find_producer(Path(producer))), strict=True
            )
        ]
    finally:
        harvester.reset()


def _micromanager(folder: str | None, adapter: str | None, network: bool) -> list[Found]:
    core = new_core(Path(folder) if folder else None)
    adapters = sorted(core.getDeviceAdapterNames())
    if not network:
        return [Found(f"Adapter {name}", {"adapter": name}) for name in adapters]
    if adapter is None or adapter not in adapters:
        raise InputError("Choose the maker's adapter first. Find lists those that are installed.")
    return [Found(f"{adapter} {name}", {"device": name}) for name in cameras_of(core, adapter)]


def _webcams() -> list[Found]:
    """Linux names them. Elsewhere each number has to be opened, to see whether it is there."""
    if sys.platform not in NATIVE_BACKENDS:
        names = {int(f.parent.name[5:]): f for f in _VIDEO_DEVICES.glob("video[0-9]*/name")}
        return [
            Found(f"{number}: {file.read_text('utf-8', 'replace').strip()}", {"device": number})
            for number, file in sorted(names.items())
        ]
    cv2, found = vendor_module("cv2", "A webcam", "opencv-python-headless"), []
    backend = getattr(cv2, f"CAP_{NATIVE_BACKENDS[sys.platform].upper()}")
    for number in range(_WEBCAMS):
        capture = cv2.VideoCapture(number, backend)
        if capture.isOpened():
            found.append(Found(f"Camera {number}", {"device": number}))
        capture.release()
    return found
