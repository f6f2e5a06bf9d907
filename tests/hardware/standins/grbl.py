"""GRBL 1.1h and its kin as their sources have them, for the X axis. No code is our driver's."""

import re
import time
from collections import deque

from tests.hardware.standins.terminal import Controller

STEPS_PER_MM = 250.0
JOG = re.compile(r"\$J=((?:G\d+)*)X(-?[\d.]+)(?:F([\d.]+))?")


class Grbl(Controller):
    """Real-time bytes act as they arrive. Lines wait for the main loop, as on the board."""

    name = "Grbl"
    max_step_hz = 30_000  # config.h names this limit, and leaves its check switched off.

    def __init__(self, position_mm=145.0, travel_mm=150.0, options="V", settings=None):
        super().__init__(position_mm)
        self.travel_mm = travel_mm
        self.options = options
        self.version = "1.1h"
        self.startup = ""
        self.settings = {10: 1, 13: 0, 20: 0, 21: 1, 22: 1, 23: 0, 25: 6000.0, 27: 1.0}
        self.settings |= {1: 25, 3: 0}
        for axis in range(3):
            self.settings[100 + axis] = STEPS_PER_MM
            self.settings |= {110 + axis: 6000.0, 120 + axis: 3000.0, 130 + axis: travel_mm}
        self.settings |= settings or {}
        self.eeprom_writes = 0
        self.parse_delay_s = 0.0
        self.switch_works = True
        self.cycle = "X"  # What `$H` homes, in order. Stock firmware has "ZXY".
        self.state = "Alarm" if self.settings[22] else "Idle"
        self.zero_mm = -position_mm  # What it reports at the low end.
        self._line = bytearray()
        self._lines = deque()
        self._jogs = deque()
        self._dead = False  # After a limit alarm, only a reset is heard.
        self._reports = 0

    def section(self):
        return {"driver": "grbl", "port": self.port, "travel_mm": self.travel_mm, "boot_s": 0}

    @property
    def limits_mm(self):
        if not self.settings[20]:
            return -float("inf"), float("inf")
        from_origin = "Z" in self.options and self.settings[23] & 1
        return (0, self.settings[130]) if from_origin else (-self.settings[130], 0)

    @property
    def gain(self):
        return self.settings[100] / STEPS_PER_MM * (-1 if self.settings[3] & 1 else 1)

    @property
    def released(self):
        """Whether the motor lets the carriage be pushed."""
        return self.settings[1] != 255 and not self.moving

    def stall(self):
        """GRBL has no encoder. It learns of lost steps only by running into a switch."""
        with self.lock:
            self._alarm(1)
            self.say("[MSG:Reset to continue]")
            self._dead = True

    def reset(self):
        with self.lock:
            if self.moving:
                self._alarm(6 if self.state == "Home" else 3)
            self.state = "Alarm" if self.state == "Alarm" else "Idle"
            self._dead, self._reports = False, 0
            self._line.clear()
            self._lines.clear()
            self.say(f"\r\n{self.name} {self.version} ['$' for help]")
            if self.state == "Alarm":
                self.say("[MSG:'$H'|'$X' to unlock]")

    def receive(self, byte):
        if byte == 0x18:
            self.reset()
        elif self._dead:
            pass
        elif byte == ord("?"):
            self._report()
        elif byte in b"\x85!" and self.state == "Jog":
            self._jogs.clear()
            self.brake()
        elif byte == ord("!") and self.state == "Idle":
            self.state = "Hold:0"
        elif byte in b"\r\n":
            due = time.perf_counter() + self.parse_delay_s
            self._lines.append((due, self._line.decode().upper().replace(" ", "")))
            self._line.clear()
        elif byte < 0x80 and byte not in b"!~":
            self._line.append(byte)

    def tick(self):
        self._advance()
        while self._lines and self._lines[0][0] <= time.perf_counter():
            if self._dead or self.state in ("Home", "Hold:0"):
                return
            error = self._execute(self._lines.popleft()[1])
            if self.state != "Home":
                self.say(f"error:{error}" if error else "ok")

    def _advance(self):
        if self.moving:
            return
        if self.state == "Jog" and self._jogs:
            target, speed, accel = self._jogs.popleft()
            self.drive(target, speed, accel, min(1, self.max_step_hz / speed / self.settings[100]))
        elif self.state == "Jog":
            self.state = "Idle"
        elif self.state == "Home" and not self._finds_switch:
            self._alarm(9)
            self.reset()
        elif self.state == "Home" and abs(self.position_mm - self._home_mm) > 1e-3:
            self._finds_switch = not self.stuck and self.gain > 0
            self._seek()
        elif self.state == "Home":
            pull_off = self.settings[27]
            home = pull_off - self.settings[130] if self.settings[23] & 1 else -pull_off
            self.zero_mm = (0 if "Z" in self.options else home) - self.counted_mm
            self.state = "Idle"
            self._has_homed()
            self.say("ok")

    def _has_homed(self):
        pass

    @property
    def _home_mm(self):
        return self.settings[27] if self.settings[23] & 1 else self.travel_mm - self.settings[27]

    def _seek(self):
        if self._finds_switch:
            speed = min(self.settings[25], self.settings[110]) / 60
            self.seek(self._home_mm, speed, self.settings[120])

    def _alarm(self, code):
        self.halt()
        self._jogs.clear()
        self.state = "Alarm"
        self.say(f"ALARM:{code}")

    def _report(self):
        self._advance()
        if self.state == "Home":
            return
        scale, digits = (25.4, 4) if self.settings[13] else (1, 3)
        offset, machine = -12.5, self.counted_mm + self.zero_mm
        kind, x = ("M", machine) if self.settings[10] & 1 else ("W", machine - offset)
        extra = "" if self._reports % 10 else f"|WCO:{offset / scale:.{digits}f},0.000,0.000"
        self._reports += 1
        self.say(f"<{self.state}|{kind}Pos:{x / scale:.{digits}f},0.000,0.000|FS:0,0{extra}>")

    def _execute(self, line):
        if line.startswith("$J="):
            return self._jog(line)
        if not line.startswith("$"):
            return line and 9
        if line == "$$":
            for number, value in sorted(self.settings.items()):
                self.say(f"${number}={value if number < 24 else format(value, '.3f')}")
        elif self.state not in ("Idle", "Alarm"):
            return 8
        elif line == "$I":
            self.say(f"[VER:{self.version}.20190830:]\r\n[OPT:{self.options},15,128]")
        elif line == "$N":
            self.say(f"$N0={self.startup}\r\n$N1=")
        elif line == "$H" or (line == "$HX" and "H" in self.options):
            if not self.settings[22]:
                return 5
            in_reach = abs(self.position_mm - self._home_mm) < 1.5 * self.settings[130]
            alone = line == "$HX" or self.cycle == "X"
            self._finds_switch = self.switch_works and in_reach and alone
            self._seek()
            self.state = "Home"
        elif (match := re.fullmatch(r"\$(\d+)=([\d.]+)", line)) and int(match[1]) in self.settings:
            number, value = int(match[1]), float(match[2])
            if number == 20 and value and not self.settings[22]:
                return 10
            self.settings[number] = int(value) if number < 24 else value
            self.eeprom_writes += 1
        else:
            return 3
        return None

    def _jog(self, line):
        match = JOG.fullmatch(line)
        if self.state not in ("Idle", "Jog"):
            return 8
        if not match:
            return 16
        if not match[3]:
            return 22
        target = float(match[2]) - (0 if "G53" in match[1] else 12.5)
        if not self.limits_mm[0] <= target <= self.limits_mm[1]:
            return 15
        speed = min(float(match[3]), self.settings[110]) / 60
        self._jogs.append((target - self.zero_mm, speed, self.settings[120]))
        self.state = "Jog"
        self._advance()
        return None


class GrblHal(Grbl):
    """Only a homed axis has soft limits, and a change of its travel un-homes it."""

    name = "GrblHAL"
    max_step_hz = 200_000

    def __init__(self, position_mm=145.0, travel_mm=150.0, options="V", settings=None):
        flags = 1 | 2 * ("H" in options) | 8 * ("Z" in options)
        own = {22: flags, 44: 1, 45: 0, 46: 0}
        super().__init__(position_mm, travel_mm, options, own | (settings or {}))
        self.version = "1.1f"
        self._envelope_mm = None

    @property
    def limits_mm(self):
        homed = self.settings[20] and self._envelope_mm
        return homed or (-float("inf"), float("inf"))

    def _has_homed(self):
        spare = self.settings[27] if self.settings[21] & 1 else 0
        reach = self.settings[130] - spare
        if "Z" in self.options:
            self._envelope_mm = (0, reach) if self.settings[23] & 1 else (-reach, 0)
        else:
            self._envelope_mm = (-reach, -spare)

    def _execute(self, line):
        if line == "$I+" or (line == "$I" and self.name == "GrblHAL"):
            error = super()._execute("$I")
            self.say(f"[FIRMWARE:grblHAL]\r\n[MAX STEP RATE:{self.max_step_hz} Hz]")
            return error
        masks = [self.settings[number] for number in (44, 45, 46)]
        self.cycle = "".join(a for mask in masks for n, a in enumerate("XYZ") if mask >> n & 1)
        travel = self.settings[130]
        error = super()._execute(line)
        if self.settings[130] != travel:
            self._envelope_mm = None
        return error


class FluidNc(Grbl):
    """It has no $27, and its numbered settings can only be read. Users may change its banner."""

    def __init__(self, banner="3.7 [FluidNC v3.7.10 (wifi)"):
        super().__init__()
        self.version = banner
        del self.settings[27]

    def _execute(self, line):
        if line == "$I":
            return self.say("[VER:3.7 FluidNC v3.7.10:]\r\n[OPT:PHS]")
        return 162 if re.match(r"\$\d+=", line) else super()._execute(line)
