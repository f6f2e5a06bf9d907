"""Turns a series of stimuli into what each displayed frame shows."""

from stimuli._visual import Blank, Stimulus


class Playhead:
    """The state of one display.

    A new stimulus takes over from the last frame drawn, not from the moment it was asked for.
    So a stopped grating stays exactly where the animal last saw it, and a started one has
    moved by its first frame.
    """

    def __init__(self) -> None:
        self.stimulus: Stimulus = Blank()
        self._start_s: float | None = None
        self._last_s: float | None = None
        self._origin_mm = 0.0
        self._position_mm = 0.0

    def switch(self, stimulus: Stimulus) -> None:
        if self._start_s is None or self._last_s is None or not stimulus._continues(self.stimulus):
            self._start_s, self._origin_mm = self._last_s, self._position_mm
        else:
            self._origin_mm = self._position_mm - stimulus.travel(self._last_s - self._start_s)[0]
        self.stimulus = stimulus

    def advance(self, time_s: float) -> tuple[float, float, float]:
        """Elapsed time (s), position (mm) and speed (mm/s) for a frame to be seen at `time_s`."""
        if self._start_s is None:
            self._start_s = time_s
        self._last_s = time_s
        elapsed_s = time_s - self._start_s
        distance_mm, speed_mm_s = self.stimulus.travel(elapsed_s)
        self._position_mm = self._origin_mm + distance_mm
        return elapsed_s, self._position_mm, speed_mm_s
