"""A one-axis Zaber device that speaks the ASCII protocol. It shares no code with our driver."""

import re
import time

from hardware._positioners._axis import Axis
from tests.hardware.standins.terminal import Controller

STEP_MM = 0.000_496_093_75
PRIORITY = ["FH", "FD", "FQ", "FS", "FE", "WL", "WS", "WM", "WR", "WH", "NI"]
STICKY = {"FQ", "FS", "FE", "WL", "WS", "WM"}
COMMAND = re.compile(r"/(?:(\d+)(?: (\d+)(?: (\d+))?)?(?: |$))?(.*)")
DEVICE_SETTINGS = {
    "deviceid",
    "device.id",
    "version",
    "system.serial",
    "comm.checksum",
    "comm.alert",
}
READ_ONLY = {"deviceid", "device.id", "version", "resolution", "system.axiscount"}


def lrc(text):
    return ((sum(text.encode("latin-1")) & 0xFF) ^ 0xFF) + 1 & 0xFF


class Rejected(Exception):
    pass


class Zaber(Controller):
    zero_mm = 0.0  # What it reports at the low end.

    def __init__(self, position_mm=5.0, homed=False, travel_mm=150.0, encoder=False):
        super().__init__(position_mm)
        self.travel_mm = travel_mm
        self.flags = set() if homed else {"WR"}
        self.settings = {
            "deviceid": 50106,
            "device.id": 50106,
            "version": "6.32",
            "system.axiscount": 1,
            "resolution": 64,
            "comm.checksum": 0,
            "comm.alert": 1,
            "maxspeed": 330_260,  # 100 mm/s
            "motion.accelonly": 991,  # 3000 mm/s²
            "motion.decelonly": 991,
            "system.serial": 31415,
            "limit.home.preset": 0,
            "limit.min": 0,
            "limit.max": round(travel_mm / STEP_MM),
        }
        if encoder:  # Other devices reject the setting. From mode 3 on, a stall stops the move.
            self.settings["cloop.mode"] = 3
        self.commands = []
        self.stops_while_braking = 0
        self._line = bytearray()
        self._homing = self._busy = self._braking = self._seen_at_sensor = False

    def section(self):
        return {
            "driver": "zaber",
            "port": self.port,
            "travel_mm": self.travel_mm,
            "microstep_um": STEP_MM * 1000,
        }

    @property
    def limits_mm(self):
        return self.settings["limit.min"] * STEP_MM, self.settings["limit.max"] * STEP_MM

    @property
    def gain(self):
        return 64 / self.settings["resolution"]

    def reset(self):
        """As after a power cut."""
        self.stall("WR")

    def stall(self, flag="FS"):
        with self.lock:
            self.halt()
            self._homing = False
            self.flags |= {flag} - {None}

    def damage(self, data):
        """Changes the last digit of the data, which only the checksum can reveal."""
        end = data.rindex(b":")
        return data[: end - 1] + bytes([data[end - 1] ^ 1]) + data[end:]

    def receive(self, byte):
        if byte not in b"\r\n":
            self._line.append(byte)
            return
        line, self._line = self._line.decode("latin-1"), bytearray()
        if line[-3:-2] == ":":
            if line[-2:].upper() != f"{lrc(line[1:-3]):02X}":
                return
            line = line[:-3]
        if match := COMMAND.fullmatch(line):
            self._answer(*match.groups())

    def tick(self):
        now = time.perf_counter()  # One moment for both, or a pause between them is a stall.
        astray = abs(self.axis.position_mm(now) - self.gain * self.steps.position_mm(now)) > 0.02
        if astray and self.settings.get("cloop.mode", 0) >= 3 and not self._homing:
            self.stall("FS" if self._busy else "WM")
            self.steps = Axis(self.position_mm / self.gain)
        if self._homing and not self.moving and self.position_mm > 1e-3:
            self.stall("FE") if self.stuck else self._move(None)
        if self._homing and not self._seen_at_sensor:
            return  # It dwells there, to find the sensor's edge.
        if self._busy and not self.moving:
            self._busy = self._braking = False
            if self._homing:
                self.flags -= {"WR", "WH"}
                self.steps = Axis(0.0)
            self._homing = False
            if self.settings["comm.alert"]:
                self._send("!", f"01 1 IDLE {self._warning()}")

    def _answer(self, device, axis, message_id, text):
        if int(device or 0) not in (0, 1):
            return
        self.tick()
        self._seen_at_sensor = self._homing and not self.moving
        self.commands.append(text)
        try:
            flag, data = "OK", self._execute(int(axis or 0), text.split())
        except Rejected as reason:
            flag, data = "RJ", reason
        status = "BUSY" if self._busy else "IDLE"
        fields = ["01", axis or "0", message_id and f"{int(message_id):02d}", flag, status]
        self._send("@", f"{' '.join(filter(None, fields))} {self._warning()} {data}")

    def _send(self, kind, body):
        self.say(kind + body + (f":{lrc(body):02X}" if self.settings["comm.checksum"] else ""))

    def _warning(self):
        return next((flag for flag in PRIORITY if flag in self.flags), "--")

    def _execute(self, axis, words):
        if axis > 1:
            raise Rejected("BADAXIS")
        if axis and words[1:2] and words[1] in DEVICE_SETTINGS:
            raise Rejected("DEVICEONLY")
        match words:
            case []:
                pass
            case ["get", "pos"]:
                return round(self.counted_mm / STEP_MM)
            case ["get", name] if name in self.settings:
                return self.settings[name]
            case ["set", name, value] if name in self.settings and name not in READ_ONLY:
                if name == "maxspeed" and not 0 < int(value) <= 64 * 16384:
                    raise Rejected("BADDATA")
                self.settings[name] = int(value)
            case ["warnings", *clear]:
                active = [flag for flag in PRIORITY if flag in self.flags]
                self.flags -= STICKY if clear else set()
                return " ".join([f"{len(active):02d}", *active])
            case ["home"]:
                self._move(None)
            case ["move", "abs" | "rel" as kind, value]:
                target = int(value) + (round(self.counted_mm / STEP_MM) if kind == "rel" else 0)
                low, high = self.settings["limit.min"], self.settings["limit.max"]
                if "WR" in self.flags or not low <= target <= high:
                    raise Rejected("BADDATA")
                self._move(target)
            case ["stop"]:
                self.stops_while_braking += self._braking
                self._homing, self._braking = False, self._busy
                self.brake()
            case _:
                raise Rejected("BADCOMMAND")
        return 0

    def _move(self, steps):
        """To the home sensor, if `steps` is None."""
        if self.flags & {"FD", "FH"}:
            raise Rejected("DRIVERDISABLED")
        self.flags = self.flags | {"NI"} if self._busy else self.flags - {"NI"}
        speed = self.settings["maxspeed"] / 1.6384 * STEP_MM
        accel = self.settings["motion.decelonly"] * 10_000 / 1.6384 * STEP_MM
        if steps is None:
            self.seek(0.0, speed, accel)
        else:
            self.drive(steps * STEP_MM, speed, accel)
        self._busy, self._homing, self._braking = True, steps is None, False
