"""The session folder: writing it as data come, and reading it at any time."""

from rig._session._manifest import is_session
from rig._session._reader import Session, open_session

__all__ = ["Session", "is_session", "open_session"]
