"""Opens each kind of device, watches it, and says what it found."""

import math
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import asdict, replace
from typing import Any, TypeVar, cast

import numpy as np

from hardware._devices import Block, CameraInfo, DaqInfo, Frame, Source
from hardware._rate import measured_rate_hz
from hardware._scene import Scene, Species
from rig._config import check_calibrations
from rig._contracts import (
    Check,
    Context,
    Experiment,
    LoadedRig,
    Plan,
    ProtocolSettings,
    RealClock,
    VirtualClock,
    own_loader,
    tracker_kind,
)
from rig._session import Recorder
from rig._setup.doctor._stage import (
    check_calibration,
    check_controller,
    check_polling,
    check_safety,
)
from rig._setup.doctor._timing import (
    RATE_TOLERANCE,
    check_display_delay,
    check_frame_rate,
    check_refresh_rate,
)
from rig._stations import station_class
from stimuli import Blank

T = TypeVar("T")

_ROW_BYTES = 100  # Generous for the rows that a frame, block or position adds to the streams.
_VIDEO_SHARE = {"off": 0.0, "lossy": 0.05, "lossless": 0.6}  # Of the raw pixels, when noisy.


class _Described:
    """Answers a station's `open` with what the device said of itself, and does nothing else."""

    def __init__(self, info: object) -> None:
        self._info = info

    def open(self) -> object:
        return self._info

    def home(self) -> None:
        pass

    def set_limits(self, low_mm: float, high_mm: float) -> None:
        pass


class Examination:
    """Has a method for each kind of device. They raise what a run would raise."""

    def __init__(
        self, rig: LoadedRig, plan: Plan, watch_s: float, described: dict[str, Any]
    ) -> None:
        self._rig, self._plan, self._watch_s = rig, plan, watch_s
        protocol = plan.protocol
        self._experiment = protocol.experiment() if protocol else Experiment(ProtocolSettings())
        self._described = described  # What each device said of itself.
        self.bytes_s: dict[str, float] = {}

    def camera(self, device: str) -> Iterator[Check]:
        with closing(self._create(device, "zebrafish")) as camera:
            info: CameraInfo = camera.open()
            size = f"{info.width_px} × {info.height_px}, {info.bits} bits"
            yield self._found(device, info, size)
            yield from check_calibration(self._rig, device, asdict(info))
            raw_bytes = info.width_px * info.height_px * info.bits / 8
            share = _VIDEO_SHARE[self._rig.config.video.mode_of(device)]
            self.bytes_s[device] = info.fps * (_ROW_BYTES + share * raw_bytes)
            sample = camera.sample()

            def stamp(frame: Frame) -> tuple[int, float]:
                return frame.number, frame.time_s

            stamps = self._watch(camera, stamp)
        rate = check_frame_rate(info, stamps)
        yield rate if device == "camera" else replace(rate, subject=f"{device} frame rate")
        if info.details.get("frame_times") == "arrival":
            yield Check(
                "frame times",
                "warning",
                "The camera gives no timestamps, so frames are timed as they arrive. For better, "
                "wire its strobe to a DAQ input.",
            )
        for name, on in self._plan.trackers.items():
            if on == device:
                yield from tracker_kind(name).examine(self._rig.config, info, sample)

    def projector(self, device: str) -> Iterator[Check]:
        settings: Any = self._rig.config.projector
        load_own = own_loader(self._experiment.settings.experiment)
        with closing(self._create(device, "zebrafish")) as projector:
            info = projector.open((Blank, *self._experiment.stimuli), load_own)
            yield self._found(device, info, f"{info.refresh_hz:.5g} Hz")
            yield from check_calibration(self._rig, device, asdict(info))
            self.bytes_s[device] = info.refresh_hz * _ROW_BYTES
            shown = self._watch(projector, lambda f: (f.number, f.time_s, f.late, f.ahead_s))
        yield check_refresh_rate(info, shown)
        if not settings.simulated:
            yield check_display_delay(self._rig, info)
        if not settings.simulated and "px_per_mm" not in settings.model_fields_set:
            remedy = "Sizes and speeds are not in true mm. Run `fishrig calibrate projector`."
            yield Check("projector scale", "warning", remedy)

    def daq(self, device: str) -> Iterator[Check]:
        used = "daq" in (*self._experiment.needs, *self._experiment.settings.also_use)
        species = self._experiment.species if used else "electric-fish"
        with closing(self._create(device, species)) as daq:
            info: DaqInfo = daq.open()
            names = ", ".join(channel.name for channel in info.channels)
            yield self._found(device, info, f"with inputs {names}")
            if "open-drain" in info.details.get("digital_drives", ()):
                yield Check(
                    "digital outputs",
                    "warning",
                    "They are open-drain: a weak resistor pulls them high, also while no program "
                    "runs. Wire them to high-impedance inputs only, or through a buffer.",
                )
            self._rehearse(device, info)
            block_s = getattr(self._rig.config.daq, "block_s", None) or 0.002
            self.bytes_s[device] = 4 * info.rate_hz * len(info.channels) + _ROW_BYTES / block_s

            def extremes(block: Block) -> tuple[Any, ...]:
                # By arrival, since a block's own time presumes the rate that is being checked.
                count = block.first_sample + block.volts.shape[1]
                return count, block.arrival_s, block.volts.min(1), block.volts.max(1)

            blocks = self._watch(daq, extremes)
        if not blocks and info.triggered:
            remedy = "Start the microscope while this check runs, to test the trigger's wire."
            yield Check("sampling", "warning", f"No trigger came. {remedy}")
            return
        facts = f"{measured_rate_hz(blocks):.0f} of {info.rate_hz:.6g} samples a second."
        if abs(measured_rate_hz(blocks) / info.rate_hz - 1) > RATE_TOLERANCE:
            yield Check("sampling", "failed", f"{facts} Check the cable, and run its self-test.")
            return
        yield Check("sampling", "ok", facts)
        lows_v, highs_v = np.min([b[2] for b in blocks], 0), np.max([b[3] for b in blocks], 0)
        for channel, low_v, high_v in zip(info.channels, lows_v, highs_v, strict=True):
            subject, facts = f"input {channel.name}", f"{low_v:.3g} to {high_v:.3g} V."
            if max(-low_v, high_v) >= 0.999 * (channel.range_v or math.inf):
                remedy = "It clips. Lower the gain, raise its range_v, or check that it is wired."
                yield Check(subject, "warning", f"{facts} {remedy}")
            elif low_v == high_v and channel.role == "electrode":
                yield Check(subject, "warning", f"{facts} It is flat. Check the amplifier.")
            else:
                yield Check(subject, "ok", facts)

    def positioner(self, device: str) -> Iterator[Check]:
        with closing(self._create(device, "electric-fish")) as stage:
            info = stage.open()
            yield self._found(
                device,
                info,
                f"{info.min_mm:g} to {info.max_mm:g} mm, up to "
                f"{info.max_speed_mm_s:.4g} mm/s and {info.max_accel_mm_s2:.4g} mm/s², "
                f"{'homed' if info.homed else 'not yet homed'}",
            )
            reports = self._watch(stage, lambda report: report.time_s)
        rate_hz = measured_rate_hz(list(enumerate(reports)))
        self.bytes_s[device] = rate_hz * _ROW_BYTES
        yield check_polling(self._rig, rate_hz)
        yield from check_controller(self._rig, info)
        check_calibrations(self._rig.calibration, self._rig.config, {device: asdict(info)})
        yield from check_safety(self._rig, self._rehearse(device, info))

    def _found(self, device: str, info: Any, facts: str) -> Check:
        self._described[device] = asdict(info)
        settings = self._rig.config.devices[device]
        driver = ", on ".join(filter(None, [settings.driver, info.details.get("library")]))
        message = f"{info.model}, {facts}. Driver: {driver}."
        if info.details.get("emulated"):
            remedy = "It is the maker's emulation. Name the real device before an experiment."
            return Check(device, "warning", f"{message} {remedy}")
        return Check(device, "ok", message)

    def _create(self, device: str, species: Species) -> Any:
        settings = self._rig.config.devices[device]
        self._clock = VirtualClock() if settings.simulated else RealClock()
        return settings.create(self._clock, Scene(species=species))

    def _watch(self, source: Source[Any], keep: Callable[[Any], T]) -> list[T]:
        """What `keep` makes of each datum, for `watch_s` from the first."""
        self._clock.restart()
        source.start()
        kept: list[T] = []
        end_s = 2 * self._watch_s + 0.5
        while self._clock.now() < end_s:
            if (datum := source.read(0.1)) is not None:
                end_s = end_s if kept else self._clock.now() + self._watch_s
                kept.append(keep(datum))
        return kept

    def _rehearse(self, device: str, info: object) -> dict[str, Any]:
        """Lets the run's own station refuse what it would refuse, without the device."""
        recorder = Recorder(self._plan.folder, may_wait=False)
        context = Context(self._plan, self._clock, Scene(), recorder, self._experiment)
        station = station_class(device)(context, cast(Source[Any], _Described(info)))
        try:
            return station.open()
        finally:
            for tracker in station.trackers:
                tracker.close()
