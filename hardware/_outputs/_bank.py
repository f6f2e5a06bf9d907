"""All of a rig's named outputs, as one device."""

import math
import threading
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from hardware._devices import Clock, DeviceError
from hardware._output_watch import OutputWatch
from hardware._outputs._drivers import FirmataOutput, Limited, NiOutput
from hardware._outputs._firmata import Arduino, FirmataPort
from hardware._outputs._ni import NiPort
from hardware._outputs._pattern import Pattern
from hardware._outputs._player import Player
from hardware._outputs._port import Port

Change = tuple[float, int, float, bool]  # Time, output, level, and whether it was late.
_READ_EVERY_S = 0.02


class OutputBank:
    """Outputs with no clock of their own are timed by a thread, so that a pulse ends even while
    the loop is held up. `read` gives the changes since the last one."""

    def __init__(
        self, outputs: Mapping[str, Limited], clock: Clock, watch: OutputWatch | None = None
    ) -> None:
        self._clock = clock
        allow = (watch or OutputWatch(outputs)).allow
        boards: dict[str, Arduino] = {}
        self._players = {
            name: Player(name, settings, _port(name, settings, boards), clock, partial(allow, name))
            for name, settings in outputs.items()
        }
        self._opened: list[str] = []
        self._turn = threading.Condition()
        self._failure: Exception | None = None
        self._closed = False
        self._read_s = 0.0

    def open(self) -> dict[str, dict[str, Any]]:
        """Sets each to zero, even if another cannot be reached. Returns their facts by name."""
        facts, failures = {}, []
        for name, player in self._players.items():
            try:
                facts[name] = player.port.open() | {"clocked": player.settings.clocked}
                self._opened.append(name)
            except Exception as error:
                failures.append(error)
        if failures:
            self.close()
            raise failures[0]
        return facts

    def start(self) -> None:
        if not all(player.settings.clocked for player in self._players.values()):
            threading.Thread(target=self._keep_time, name="outputs", daemon=True).start()

    def due_s(self) -> float:
        return self._read_s + _READ_EVERY_S

    def read(self, timeout_s: float) -> list[Change] | None:
        self._read_s = self._clock.now()
        with self._turn:
            if failure := self._failure:
                self._failure = None
                raise failure
            for player in self._players.values():
                player.port.check()
                player.advance()
        return self.changes() or None

    def changes(self) -> list[Change]:
        found: list[Change] = []
        with self._turn:
            for number, player in enumerate(self._players.values()):
                if player.settings.clocked:
                    player.advance()
                found += [(time_s, number, level, late) for time_s, level, late in player.changes]
                player.changes = []
        return sorted(found, key=lambda change: change[0])

    def is_playing(self, name: str) -> bool:
        return self._players[name].due_s < math.inf

    def play(self, name: str, pattern: Pattern) -> float | str:
        """When it started, or why it did not."""
        with self._turn:
            player = self._players[name]
            self._turn.notify()
            return player.refusal(pattern) or player.play(pattern)

    def off(self, *names: str) -> None:
        """Those named, or else all. One that fails does not keep the others on."""
        self._for_each(list(names or self._opened), lambda player: player.off())

    def close(self) -> None:
        def let_go(player: Player) -> None:
            try:
                if player in opened:
                    player.off(regardless=True)
            finally:
                player.port.close()

        with self._turn:
            opened = [self._players[name] for name in self._opened]
            self._closed, self._opened = True, []
            self._turn.notify()
            self._for_each(list(self._players), let_go)

    def _for_each(self, names: list[str], action: Callable[[Player], None]) -> None:
        failures = {}
        with self._turn:
            for name in names:
                try:
                    action(self._players[name])
                except DeviceError as error:
                    failures[name] = error
        if failures:
            raise DeviceError(
                f"{next(iter(failures.values()))} These outputs may still be on, so check them "
                f"now: {', '.join(failures)}."
            )

    def _keep_time(self) -> None:
        timed = [player for player in self._players.values() if not player.settings.clocked]
        with self._turn:
            while not self._closed:
                wait_s = min(player.due_s for player in timed) - self._clock.now()
                self._turn.wait(min(max(wait_s, 0.0), 1.0))
                for player in list(timed):
                    try:
                        player.advance()
                    except Exception as error:
                        self._failure = self._failure or error
                        timed.remove(player)
                if not timed:
                    return


def _port(name: str, settings: Limited, boards: dict[str, Arduino]) -> Port:
    if isinstance(settings, NiOutput):
        return NiPort(name, settings)
    if isinstance(settings, FirmataOutput):
        return FirmataPort(name, settings, boards.setdefault(settings.port, Arduino(settings)))
    return Port()
