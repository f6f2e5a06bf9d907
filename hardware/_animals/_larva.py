"""When the simulated larva swims, given only what the display shows."""

import math
from dataclasses import replace

import numpy as np

from analysis.omr import mean_latency_s
from hardware._animals._larva_bout import Bout, Floats, escape, swim
from hardware._animals._larva_eyes import LarvaEyes
from hardware._animals._larva_settings import LarvaSettings
from hardware._animals._larva_steering import Steering, turning, unwrapped
from hardware._devices import DisplayedFrame
from stimuli import Grating, LoomingDisc, Prey, RandomDots, Windmill

REFRACTORY_S = 0.25
_PAPER_PERIOD_MM = 10.0  # The period at which L(v) was measured.
_FUSION_HZ = 10.0  # Stripes that pass faster than this begin to blur.
_LONGEST_BOUT_S = 1.0
_ESCAPE_SIZE_SPREAD = 0.15  # The standard deviation of its logarithm, from one disc to the next.
_PREY_DEG, _PREY_SPREAD = 4.0, 0.6  # The best size, and the tuning's width in its logarithm.
_HUNT_S = 1.2


class Larva:
    """Starts a bout when the integral of its rate reaches a threshold.

    The threshold is exponentially distributed for the Poisson model, which makes the process
    exact at any frame rate, and is 1 for the integrator. `bouts` and `joint_angles_rad` are the
    ground truth, for tests alone.
    """

    def __init__(self, settings: LarvaSettings, random: np.random.Generator) -> None:
        self.bouts: list[Bout] = []
        self._settings = settings
        self._random = random
        self._resting_bend_rad = random.normal(0.0, 0.04)
        self._time_s = 0.0  # How far the rate has been integrated.
        self._rate_hz = settings.spontaneous_hz
        self._driven = False
        self._to_threshold = self._threshold()
        self._seen_s = 0.0
        self._forward_mm_s = 0.0
        self._onset_mm_s = 0.0
        self._disc: LoomingDisc | None = None
        self._alarm_deg = math.inf
        # Generators of their own, so that looking and turning never change when it swims forward.
        for_eyes, for_turns, self._for_hunts = random.spawn(3)
        self.eyes = LarvaEyes(settings, for_eyes)
        self._steering = Steering(settings, for_turns)
        self._in_dots = False
        self._hunted_s = -math.inf

    def see(self, frame: DisplayedFrame) -> None:
        """Takes in a displayed frame, which stays in view until the next."""
        speed_mm_s = frame.speed_mm_s
        stimulus, turned_deg = unwrapped(frame.stimulus)
        stripes = stimulus if isinstance(stimulus, Windmill) else None
        self.eyes.follow(frame.time_s, stripes, frame.elapsed_s)
        if self._in_dots or isinstance(stimulus, RandomDots):
            self._advance(frame.time_s)
            self._in_dots = isinstance(stimulus, RandomDots)
            if isinstance(stimulus, RandomDots):
                step_s = frame.time_s - self._seen_s
                self._rate_hz = self._steering.watch_dots(stimulus, turned_deg or 0.0, step_s)
            else:
                self._steering.look_away()
                self._drive(0.0, _PAPER_PERIOD_MM)
        if isinstance(stimulus, Prey):
            self._hunt(stimulus, frame)
        if speed_mm_s or self._forward_mm_s:
            self._advance(frame.time_s)
            period_mm = _PAPER_PERIOD_MM
            self._steering.look_away()
            if isinstance(stimulus, Grating):
                period_mm = stimulus.period_mm
                towards_rad = math.radians(stimulus.direction_deg + (turned_deg or 0.0))
                ahead, left = round(math.cos(towards_rad), 9), math.sin(towards_rad)
                if turned_deg is not None and speed_mm_s:  # It can turn to follow these.
                    self._steering.watch_stripes(left if speed_mm_s > 0 else -left)
                    ahead = math.copysign(1.0, speed_mm_s)
                speed_mm_s *= ahead if stimulus.contrast else 0.0
            self._sustain(frame.time_s)
            self._drive(speed_mm_s, period_mm)
        if self._disc or isinstance(frame.stimulus, LoomingDisc):
            self._watch(frame)
        self._seen_s = frame.time_s

    def bout_during(self, from_s: float, to_s: float) -> Bout | None:
        """The bout under way at some moment between two times, if any."""
        self._advance(to_s)
        for bout in reversed(self.bouts):
            if bout.start_s < to_s:
                return bout if bout.end_s > from_s else None
        return None

    def directions_rad(self, bout: Bout | None, times_s: Floats, along: Floats) -> Floats:
        """The tail's direction, (times, places), from straight back; clockwise in the image."""
        rest = np.full((len(times_s), 1), self._resting_bend_rad) * along
        return rest if bout is None else rest + bout.directions_rad(times_s, along)

    def joint_angles_rad(self, time_s: float, segments: int = 10) -> Floats:
        """The true angle of each equal segment to the one before, at a time already reached."""
        along = (np.arange(segments * 8) + 0.5) / (segments * 8)
        bout = self.bout_during(time_s, time_s)
        steps = np.exp(1j * self.directions_rad(bout, np.array([time_s]), along))
        chords = steps.reshape(segments, 8).sum(axis=1)
        return np.diff(np.unwrap(np.angle(chords)), prepend=0.0)

    def _drive(self, forward_mm_s: float, period_mm: float) -> None:
        """Sets the rate. At other periods than the paper's, it follows the passing of edges."""
        s = self._settings
        self._forward_mm_s = forward_mm_s
        if (forward_mm_s > 0) != self._driven:
            self._driven = not self._driven
            self._to_threshold = self._threshold()
        if self._driven:
            stripes_hz = forward_mm_s / period_mm
            latency_s = mean_latency_s(
                stripes_hz * _PAPER_PERIOD_MM, s.alpha_s, s.beta_s, s.gamma_s_mm
            )
            self._rate_hz = min(1.0, _FUSION_HZ / stripes_hz) ** 2 / float(latency_s)
        else:
            self._rate_hz = s.spontaneous_hz

    def _sustain(self, time_s: float) -> None:
        """Lengthens a swim while the scene still slips forward, and shortens it if it reverses."""
        if not self.bouts or self._onset_mm_s <= 0:
            return
        bout = self.bouts[-1]
        now_s = max(time_s, self._time_s)  # What the camera has seen cannot be changed.
        if bout.start_s < time_s and now_s < bout.end_s - bout.fall_s:
            slip = min(max(self._forward_mm_s / self._onset_mm_s, -2.0), 1.0)
            end_s = bout.end_s + 0.5 * slip * (time_s - max(self._seen_s, bout.start_s))
            end_s = min(max(end_s, now_s + bout.fall_s), bout.start_s + _LONGEST_BOUT_S)
            self.bouts[-1] = replace(bout, end_s=end_s)

    def _watch(self, frame: DisplayedFrame) -> None:
        """Escapes once from each disc, away from it, a fixed delay after it reaches some size."""
        s = self._settings
        disc = frame.stimulus if isinstance(frame.stimulus, LoomingDisc) else None
        if disc is not self._disc:
            self._disc = disc
            self._alarm_deg = s.escape_size_deg * self._random.lognormal(0, _ESCAPE_SIZE_SPREAD)
        if disc is None or disc.level == disc.background:
            return
        if disc.size_deg(frame.elapsed_s) >= self._alarm_deg:
            self._advance(frame.time_s)
            free_s = self.bouts[-1].end_s if self.bouts else 0.0
            start_s = max(frame.time_s + s.escape_delay_s, self._time_s, free_s)
            side = -math.copysign(1.0, disc.elevation_deg or self._random.normal())
            self.bouts.append(escape(start_s, side, self._random))
            self._alarm_deg, self._onset_mm_s = math.inf, 0.0

    def _hunt(self, prey: Prey, frame: DisplayedFrame) -> None:
        """Converges its eyes and turns towards small prey that moves in front of it."""
        bearing_deg = prey.bearing_deg(frame.elapsed_s)
        seen = prey.level != prey.background and prey.speed_deg_s and abs(bearing_deg) < 90
        appeal = math.exp(-0.5 * (math.log(prey.size_deg / _PREY_DEG) / _PREY_SPREAD) ** 2)
        chance = self._settings.hunt_hz * appeal * (frame.time_s - self._seen_s)
        if seen and frame.time_s > self._hunted_s and self._for_hunts.random() < chance:
            self._advance(frame.time_s)
            start_s = max(self._time_s, self.bouts[-1].end_s if self.bouts else 0.0) + 0.1
            self.eyes.converge(start_s, start_s + _HUNT_S)
            gentle = replace(swim(start_s + 0.02, self._for_hunts), amplitude_rad=0.4)
            self.bouts.append(turning(gentle, -0.7 * bearing_deg + self._for_hunts.normal(0, 5)))
            self._hunted_s, self._onset_mm_s = start_s + 2 * _HUNT_S, 0.0

    def _threshold(self) -> float:
        exact = self._driven and self._settings.model == "integrator"
        return 1.0 if exact else self._random.exponential()

    def _advance(self, time_s: float) -> None:
        while time_s > self._time_s:
            ready_s = self.bouts[-1].end_s + REFRACTORY_S if self.bouts else 0.0
            from_s = max(self._time_s, ready_s)
            gain = self._rate_hz * max(time_s - from_s, 0.0)
            if gain < self._to_threshold:
                self._to_threshold -= gain
                self._time_s = time_s
            else:
                self._time_s = from_s + self._to_threshold / self._rate_hz
                self.bouts.append(self._steering.steer(swim(self._time_s, self._random)))
                self._onset_mm_s = self._forward_mm_s
                self._to_threshold = self._threshold()
