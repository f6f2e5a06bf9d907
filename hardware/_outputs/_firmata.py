"""Outputs on an Arduino, in the wire protocol of StandardFirmata."""

import re
import time
from contextlib import suppress
from typing import Any

from analysis._errors import InputError
from hardware._devices import DeviceError
from hardware._outputs._drivers import FirmataOutput
from hardware._outputs._port import Port
from hardware._vendor import vendor_module

_DIGITAL_PORT, _SET_MODE, _VERSION, _START, _END = 0x90, 0xF4, 0xF9, 0xF0, 0xF7
_ASK_CAPABILITIES, _ASK_STATE, _EXTENDED_ANALOG = 0x6B, 0x6D, 0x6F
_OUTPUT, _PWM = 1, 3
_VERSION_REPLY = re.compile(rb"\xf9([\x00-\x7f]{2})")
_CAPABILITIES = re.compile(rb"\xf0\x6c([\x00-\x7f]*)\xf7")
_PIN_MODES = re.compile(rb"((?:[\x00-\x7e][\x00-\x7f])*)\x7f")
_STARTED = b"\xf0\x79"  # Its name, which it gives unasked only as it starts.
_ASK_EVERY_S = 0.25
_KEPT_BYTES = 8192
_WRITE_S = 5.0


class Arduino:
    """One board, shared by the outputs on its pins. Its caller keeps threads apart."""

    def __init__(self, settings: FirmataOutput) -> None:
        self._settings = settings
        self.name = f"The Arduino on {settings.port}"
        self.version = ""
        self.modes: list[dict[int, int]] = []  # Each pin's, with their bits of resolution.
        self.users = 0
        self._serial: Any = None
        self._heard = b""
        self._high: set[int] = set()
        self._asked_at, self._answered = 0.0, True

    def open(self) -> None:
        settings = self._settings
        serial = vendor_module("serial", self.name, "pyserial")
        try:
            self._serial = serial.Serial(
                settings.port, settings.baud, timeout=0, write_timeout=_WRITE_S, exclusive=True
            )
        except (OSError, ValueError) as error:
            raise DeviceError(
                f"{self.name} could not be opened ({error}). Check the output's port and the "
                "cable, and close the Arduino IDE's serial monitor."
            ) from error
        # Opening the port restarts most boards, which hear nothing until the sketch runs.
        version = self._ask([_VERSION], _VERSION_REPLY, 3 * settings.timeout_s)
        self.version = f"{version[0]}.{version[1]}"
        told = self._ask([_START, _ASK_CAPABILITIES, _END], _CAPABILITIES, settings.timeout_s)
        self.modes = [dict(zip(p[::2], p[1::2], strict=True)) for p in _PIN_MODES.findall(told)]

    def write(self, *data: int) -> None:
        try:
            self._serial.write(bytes(data))
        except OSError as error:
            raise self._lost(error) from error

    def set_digital(self, pin: int, high: bool) -> None:
        """By the message for a whole port of eight pins, which every version knows."""
        (self._high.add if high else self._high.discard)(pin)
        bits = sum(1 << other % 8 for other in self._high if other // 8 == pin // 8)
        self.write(_DIGITAL_PORT | pin // 8, bits & 0x7F, bits >> 7)

    def state(self, pin: int) -> bytes:
        """Its mode, and then the value last written, seven bits at a time."""
        reply = re.compile(rb"\xf0\x6e" + re.escape(bytes([pin])) + rb"([\x00-\x7f]+)\xf7")
        return self._ask([_START, _ASK_STATE, pin, _END], reply, self._settings.timeout_s)

    def check(self) -> None:
        now = time.monotonic()
        self._listen()
        if _STARTED in self._heard:
            self._heard = b""
            raise DeviceError(
                f"{self.name} restarted, so its pins went off. Give valves and lights a power "
                "supply of their own."
            )
        if found := _VERSION_REPLY.search(self._heard):
            self._heard, self._answered = self._heard[found.end() :], True
        if self._answered and now - self._asked_at > _ASK_EVERY_S:
            self.write(_VERSION)
            self._asked_at, self._answered = time.monotonic(), False
        elif not self._answered and now - self._asked_at > self._settings.timeout_s:
            raise DeviceError(f"{self.name} stopped answering. Check its cable and power.")

    def close(self) -> None:
        port, self._serial = self._serial, None
        with suppress(OSError):
            if port:
                port.close()

    def _ask(self, question: list[int], reply: re.Pattern[bytes], patience_s: float) -> bytes:
        began, asked = time.monotonic(), -1e9
        while True:
            now = time.monotonic()
            self._listen()
            if found := reply.search(self._heard):
                self._heard, self._answered = self._heard[found.end() :], True
                return found[1]
            if now - began > patience_s:
                raise DeviceError(
                    f"{self.name} does not answer. Check its cable, that it runs StandardFirmata, "
                    f"and that the sketch's baud rate is {self._settings.baud}."
                )
            if now - asked > 4 * _ASK_EVERY_S:
                self.write(*question)
                asked = now
            time.sleep(0.002)

    def _listen(self) -> None:
        try:
            self._heard = (self._heard + self._serial.read(_KEPT_BYTES))[-_KEPT_BYTES:]
        except OSError as error:
            raise self._lost(error) from error

    def _lost(self, error: OSError) -> DeviceError:
        return DeviceError(f"{self.name} was disconnected ({error}). Check its cable and power.")


class FirmataPort(Port):
    def __init__(self, name: str, settings: FirmataOutput, board: Arduino) -> None:
        self._key, self._pin, self._board = f"outputs.{name}", settings.pin, board
        self._mode = _PWM if settings.pwm else _OUTPUT
        self._counted = self._ready = False

    def open(self) -> dict[str, Any]:
        board, self._counted = self._board, True
        board.users += 1
        if not board.modes:
            board.open()
        able = [pin for pin, modes in enumerate(board.modes) if self._mode in modes]
        if self._pin not in able:
            raise InputError(
                f"{board.name} has no {'PWM' if self._mode == _PWM else 'digital'} output on pin "
                f"{self._pin}. Set {self._key}.pin to one of: {', '.join(map(str, able))}."
            )
        self._full = 2 ** board.modes[self._pin][self._mode] - 1
        board.write(_SET_MODE, self._pin, self._mode)
        self._ready = True
        self.set(0.0)
        self._confirm_zero()
        return {"model": f"Arduino pin {self._pin}", "firmata": board.version}

    def set(self, level: float) -> None:
        if self._mode == _OUTPUT:
            self._board.set_digital(self._pin, bool(level))
        else:
            value = int(level * self._full + 1e-9)  # Down, so that it never passes max_level.
            septets = [value >> shift & 0x7F for shift in range(0, self._full.bit_length(), 7)]
            self._board.write(_START, _EXTENDED_ANALOG, self._pin, *septets, _END)

    def check(self) -> None:
        self._board.check()

    def close(self) -> None:
        """Waits for the board's word, since closing a port may drop what has not been sent."""
        try:
            if self._ready:
                self._confirm_zero()
        finally:
            self._board.users -= self._counted
            self._counted = self._ready = False
            if not self._board.users:
                self._board.close()

    def _confirm_zero(self) -> None:
        if any(self._board.state(self._pin)[1:]):
            raise DeviceError(f"{self._board.name} did not set pin {self._pin} to zero.")
