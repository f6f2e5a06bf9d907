"""A session as users' scripts get it: the reader, with the summary that the engine adds."""

import os
from pathlib import Path
from typing import Any

from rig._session import Session as _Reader


class Session(_Reader):
    """What was recorded. Events are as they stood at opening, or at the last `refresh`."""

    def summary(self) -> dict[str, Any]:
        """What `fishrig info --json` prints."""
        from rig._engine import summarise

        return summarise(self)


def open_session(path: str | os.PathLike[str]) -> Session:
    """Opens a session folder. Streams stay on the disk until they are asked for."""
    return Session(Path(path))
