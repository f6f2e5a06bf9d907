"""The station of each kind of device."""

from rig._config import DEVICE_KINDS, kind_of
from rig._contracts import Station
from rig._session import Session


def station_class(device: str) -> type[Station]:
    match kind_of(device):
        case "projector":
            from rig._stations._screen import ScreenStation

            return ScreenStation
        case "positioner":
            from rig._stations._stage import StageStation

            return StageStation
        case "daq":
            from rig._stations._daq import DaqStation

            return DaqStation
    from rig._stations._camera import CameraStation

    return CameraStation


def devices_of(session: Session, kind: str | None = None) -> list[str]:
    """The names of a session's devices, or of those of one kind."""
    further = session.manifest["rig"].get("cameras") or ()
    names = [name for name in session.manifest["devices"] if name in (*DEVICE_KINDS, *further)]
    return [name for name in names if kind in (None, kind_of(name))]
