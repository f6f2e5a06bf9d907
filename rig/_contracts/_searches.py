"""A tracker's searches for its animal while the loop runs."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Generic, NamedTuple, TypeVar

from analysis import InputError
from hardware._devices import Frame, Pixels

SettingsT = TypeVar("SettingsT")
FoundT = TypeVar("FoundT")

SEARCH_EVERY_S = 3.0


class Search(NamedTuple, Generic[SettingsT, FoundT]):
    settings: SettingsT
    asked: bool  # The operator is waiting to hear of it.
    found: FoundT | InputError


class Searches(Generic[SettingsT, FoundT]):
    """One at a time, on another thread, since each takes many frames' time."""

    def __init__(
        self, find: Callable[[list[Pixels], SettingsT], FoundT], first_s: float = 0.0
    ) -> None:
        """No search that was not asked for starts before `first_s`."""
        self._find, self._due_s = find, first_s
        self._asked: SettingsT | None = None
        self._under_way: Future[Search[SettingsT, FoundT]] | None = None

    def ask(self, settings: SettingsT) -> None:
        self._asked = settings

    def step(self, frame: Frame, unasked: SettingsT | None) -> Search[SettingsT, FoundT] | None:
        """For each frame. Returns a search as it ends. With `unasked`, it tries now and then."""
        if self._under_way:
            if not self._under_way.done():
                return None
            ended, self._under_way = self._under_way, None
            self._due_s = frame.time_s + SEARCH_EVERY_S
            return ended.result()
        if settings := self._asked or (unasked if frame.time_s >= self._due_s else None):
            asked, self._asked = bool(self._asked), None
            worker = ThreadPoolExecutor(1, "search")
            self._under_way = worker.submit(self._search, frame.pixels.copy(), settings, asked)
            worker.shutdown(wait=False)
        return None

    def _search(
        self, pixels: Pixels, settings: SettingsT, asked: bool
    ) -> Search[SettingsT, FoundT]:
        try:
            return Search(settings, asked, self._find([pixels], settings))
        except InputError as error:
            return Search(settings, asked, error)
