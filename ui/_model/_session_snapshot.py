"""A session that many panels read at once."""

from pathlib import Path

from rig._session import Rows, Session
from rig._stations import devices_of, frames_of


class Snapshot(Session):
    """Its streams, too, stay as they were until `refresh`, so each is mapped once a frame."""

    def __init__(self, path: Path) -> None:
        self._mapped: dict[str, Rows] = {}
        super().__init__(path)

    def refresh(self) -> None:
        super().refresh()
        self._mapped = {}
        self.trials  # noqa: B018  Collected here, so that no panel's thread stores older ones.

    def array(self, name: str) -> Rows:
        mapped = self._mapped
        if name not in mapped:
            mapped[name] = super().array(name)
        return mapped[name]

    @property
    def latest_s(self) -> float:
        """Near `duration_s`, from just the stream that the traces show."""
        if not self.finished:
            streams = [frames_of(self, camera) for camera in devices_of(self, "camera")[:1]]
            streams += [self.array("voltage_blocks")] if "voltage_blocks" in self.streams else []
            for rows in filter(len, streams):
                return float(rows["time_s"][-1])
        return self.duration_s
