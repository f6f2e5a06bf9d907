"""What a stage may be asked to do, and what vouches for its position."""

from typing import Literal

from analysis import InputError
from hardware._devices import PositionerInfo
from rig._config import RigConfig, StageGeometry, sensor_channel
from stimuli._motion import Move

Guard = Literal["encoder", "sensor", "stop", "homing"]
GUARDS: dict[Guard, str] = {
    "encoder": "The stage's encoder vouches for its position",
    "sensor": "A sensor on the DAQ vouches for the stage's position",
    "stop": "A mechanical stop keeps the sphere off the fish",
    "homing": "The stage goes back to its home switch before each approach",
}
_TRANSIT_ACCEL_CM_S2 = 150.0


class StageLimits:
    """Raises InputError for a set-up in which the stage must not move at all."""

    def __init__(self, rig: RigConfig, geometry: StageGeometry, info: PositionerInfo) -> None:
        settings = self._settings = rig.stage
        self._geometry, self._info = geometry, info
        limit_mm = geometry.position_mm(geometry.clearance_cm)
        self.span_mm = (
            (info.min_mm, min(limit_mm, info.max_mm))
            if geometry.toward > 0
            else (max(limit_mm, info.min_mm), info.max_mm)
        )
        if self.span_mm[0] >= self.span_mm[1]:
            raise InputError(
                f"With the skin at {geometry.skin_mm:g} mm, none of the stage's travel "
                f"({info.min_mm:g} to {info.max_mm:g} mm) is clear of the fish. "
                "Check stage.skin_mm and stage.toward_fish."
            )
        self.has_sensor = settings.sensor_mm_per_v is not None and bool(sensor_channel(rig))
        self.guard: Guard = "stop" if settings.mechanical_stop else "homing"
        if info.encoder or self.has_sensor:
            self.guard = "encoder" if info.encoder else "sensor"
        if self.guard == "homing" and settings.home == "never":
            raise InputError(
                "This stage has no encoder, so it must home before each approach, and stage.home "
                'is "never". Allow homing, calibrate a position sensor, or fit a stop short of '
                "the fish and set stage.mechanical_stop = true."
            )
        self.homes_first = settings.must_home(info)
        end = info.details.get("home_end", settings.home_end)
        if self.homes_first and (end == "high") == (geometry.toward > 0):
            raise InputError(
                f"Homing would drive the stage to its {end} end, toward the fish. Check "
                "stage.toward_fish, or mount the stage with its home away from the fish."
            )

    def transit(self, distance_cm: float) -> Move:
        """A move that is no stimulus."""
        speed_cm_s = min(self._settings.transit_speed_cm_s, self._info.max_speed_mm_s / 10.001)
        accel_cm_s2 = min(_TRANSIT_ACCEL_CM_S2, self._info.max_accel_mm_s2 / 10.001)
        return Move(distance_cm, speed_cm_s, accel_cm_s2)

    def check(self, move: Move) -> None:
        info, geometry = self._info, self._geometry
        geometry.check(move.distance_cm)
        tolerance_mm = self._settings.sensor_tolerance_mm
        sure_cm = geometry.clearance_cm + tolerance_mm / 10
        if self.guard == "sensor" and move.distance_cm < sure_cm - 1e-9:
            raise InputError(
                f"The sensor vouches for the stage to within {tolerance_mm:g} mm, so a path must "
                f"end {sure_cm:g} cm or more from the skin, not {move.distance_cm:g} cm. End it "
                "farther out, or lower stage.sensor_tolerance_mm."
            )
        if not self.span_mm[0] <= geometry.position_mm(move.distance_cm) <= self.span_mm[1]:
            near_cm, far_cm = sorted(map(geometry.distance_cm, self.span_mm))
            raise InputError(
                f"The stage cannot reach {move.distance_cm:g} cm from the skin: its travel covers "
                f"{near_cm:.2f} to {far_cm:.2f} cm. Shorten the path, or check stage.skin_mm."
            )
        for asked, limit_mm, unit in (
            (move.speed_cm_s, info.max_speed_mm_s, "cm/s"),
            (move.accel_cm_s2, info.max_accel_mm_s2, "cm/s²"),
        ):
            if not 0 < 10 * asked <= limit_mm:
                cautions = info.details.get("cautions", ()) if unit == "cm/s" else ()
                why = [c["message"] for c in cautions if c["subject"] == "step rate"]
                raise InputError(
                    f"The protocol asks for {asked:g} {unit}, and the stage allows up to "
                    f"{limit_mm / 10:g} {unit}. Ask for less, or raise the positioner's limit."
                    + "".join(f" {message}" for message in why)
                )
