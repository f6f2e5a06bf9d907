"""A camera that is set up through the standard GenICam features."""

from typing import Any

from hardware._cameras._features import Features
from hardware._cameras._live import LiveCamera


class FeatureCamera(LiveCamera):
    _features: Features  # From `_connect` on.

    def adjust(self, key: str, value: float) -> dict[str, Any]:
        with self._reporting("failed"):  # GenApi has a lock of its own.
            return self._features.adjust(key, value)

    def _latch(self) -> int | None:
        return self._features.latch()
