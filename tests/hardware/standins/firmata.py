"""An Arduino Uno that runs StandardFirmata, on a pseudo-terminal."""

import time

from tests.hardware.standins.terminal import Controller

PINS, PWM_PINS = 20, (3, 5, 6, 9, 10, 11)
OUTPUT, ANALOG, PWM = 1, 2, 3


class Uno(Controller):
    """As a board that does not restart when its port opens, it holds its pins until told."""

    def __init__(self):
        super().__init__(0.0)
        self.modes = [OUTPUT] * 14 + [ANALOG] * 6
        self.values = [0] * PINS
        self.history = []  # Time, pin and value.
        self._message = []

    def section(self, pin, **keys):
        return {"driver": "firmata", "port": self.port, "pin": pin, "timeout_s": 20, **keys}

    def restart(self):
        with self.lock:
            self.values = [0] * PINS
            self._answer(0xF9, 2, 5, 0xF0, 0x79, 2, 5, *b"S\0F\0", 0xF7)

    def receive(self, byte):
        if byte & 0x80 and byte != 0xF7:
            self._message = []
        self._message.append(byte)
        match self._message:
            case [0xF9]:
                self._answer(0xF9, 2, 5)
            case [0xF4, pin, mode]:
                self.modes[pin] = mode
                if mode == PWM:
                    self._set(pin, 0)
            case [command, low, high] if command & 0xF0 == 0x90:
                for bit in range(8):
                    if self.modes[pin := (command & 0x0F) * 8 + bit] == OUTPUT:
                        self._set(pin, (low | high << 7) >> bit & 1)
            case [0xF0, 0x6F, pin, *septets, 0xF7] if self.modes[pin] == PWM:
                self._set(pin, sum(part << 7 * n for n, part in enumerate(septets)))
            case [0xF0, 0x6D, pin, 0xF7]:
                value = self.values[pin]
                septets = [value & 0x7F, value >> 7][: 1 + (value > 127)]
                self._answer(0xF0, 0x6E, pin, self.modes[pin], *septets, 0xF7)
            case [0xF0, 0x6B, 0xF7]:
                self._answer(0xF0, 0x6C, *(b for p in range(PINS) for b in self._able(p)), 0xF7)

    def _able(self, pin):
        digital = [0, 1, OUTPUT, 1] * (pin > 1)
        return [*digital, *[ANALOG, 10] * (pin > 13), *[PWM, 8] * (pin in PWM_PINS), 0x7F]

    def _set(self, pin, value):
        if self.values[pin] != value:
            self.history.append((time.perf_counter(), pin, value))
        self.values[pin] = value

    def _answer(self, *data):
        if not self.mute:
            self.send(bytes(data))
