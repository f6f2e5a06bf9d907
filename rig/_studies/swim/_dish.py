"""Puts stimuli where the fish are. The dish's mm count from the image's middle, as from above."""

import cmath
from collections.abc import Sequence
from typing import Any, Literal, get_args

import numpy as np

from analysis._free import mapped
from rig._trackers.fish import Layout
from stimuli import EachFish, Stimulus, Warped

Lock = Literal["fish", "start", "well"]

_EVERYWHERE_MM = 1e4
_MOVED_MM, _TURNED_DEG = 0.05, 1.0


class Dish:
    """Each fish's stimulus, kept to its well, and in a group to a disc round it.

    `heads_mm`, as x + iy, and `headings_deg`, to the left, are where each was last seen.
    """

    def __init__(
        self,
        layout: Layout,
        to_screen: Sequence[float],
        kinds: dict[str, Stimulus],
        window_mm: float = 15.0,
        background: float = 0.5,
        serial: int = 0,
    ) -> None:
        """`kinds` has an example of each shader that may be shown, and is added to."""
        self.layout, self._kinds, total = layout, kinds, layout.total
        across, up = layout.mm_per_px, layout.leftward * layout.mm_per_px
        x, y = (layout.width_px - 1) / 2, (layout.height_px - 1) / 2
        self._from_px = np.array([[across, 0, -across * x], [0, up, -up * y], [0, 0, 1]])
        to_dish = self._from_px @ np.linalg.inv(np.reshape(to_screen, (3, 3)))
        self._to_dish = tuple((to_dish / to_dish[2, 2]).ravel().tolist())
        self.wells_mm, self.rows_deg = np.zeros(total, complex), 0.0
        reach_mm, square_deg = _EVERYWHERE_MM, None
        if plate := layout.plate:
            self.wells_mm = mapped(self._from_px, plate.centres_px).repeat(layout.count)
            self.rows_deg = layout.leftward * float(np.degrees(plate.turn_rad))
        if plate and total > layout.count:
            reach_mm = plate.pitch_px * plate.sizes.max() * layout.mm_per_px / 2
            square_deg = self.rows_deg if plate.square else None
        self._fixed: tuple[Any, ...] = float(reach_mm), square_deg, background, serial
        if layout.count > 1:
            wells = self.wells_mm.round(3)
            walls = _rows(wells.real, wells.imag) if total > layout.count else ()
            self._fixed = window_mm / 2, square_deg, background, serial, walls, float(reach_mm)
        self.tracked = np.zeros(total, bool)
        self.wall_mm = np.full(total, np.nan)
        self.heads_mm, self.headings_deg = np.full(total, _EVERYWHERE_MM + 0j), np.zeros(total)
        self._drawn_mm, self._drawn_deg = np.zeros(total, complex), np.zeros(total)
        self._centres_mm = (self.heads_mm if layout.count > 1 else self.wells_mm).copy()
        self._follows, self._starts_s = np.zeros(total, bool), np.zeros(total)
        self._shown: dict[int, Stimulus] = {}
        self.changed = True

    def look(self, heads_px: Any, headings_rad: Any) -> None:
        """Takes in a frame. A stimulus whose fish is lost stays where it is."""
        layout = self.layout
        seen = self.tracked = np.isfinite(heads_px) & np.isfinite(headings_rad)
        self.heads_mm[seen] = mapped(self._from_px, heads_px[seen])
        self.headings_deg[seen] = layout.leftward * np.degrees(headings_rad[seen])
        self.wall_mm = layout.from_wall_px(heads_px) * layout.mm_per_px
        turned_deg = abs((self.headings_deg - self._drawn_deg + 180) % 360 - 180)
        moved = (abs(self.heads_mm - self._drawn_mm) > _MOVED_MM) | (turned_deg > _TURNED_DEG)
        if (moved := moved & self._follows).any():
            self._place(moved)
        if layout.count > 1 and abs(self.heads_mm - self._centres_mm).max() > _MOVED_MM:
            self._centres_mm = self.heads_mm.copy()
            self.changed |= bool(self._shown)

    def show(self, fish: int, stimulus: Stimulus, lock: Lock) -> None:
        if not isinstance(stimulus, Stimulus) or lock not in get_args(Lock):
            raise ValueError(
                'A fish is shown a stimulus, such as Blank(1), locked to "fish", "start" or '
                f'"well", and not {stimulus!r} locked to {lock!r}.'
            )
        self._kinds.setdefault(stimulus.shader, stimulus)
        # Equal ones are sent and logged once.
        known = (*self._kinds.values(), *self._shown.values())
        stimulus = next((other for other in known if other == stimulus), stimulus)
        self._shown[fish], self._starts_s[fish] = stimulus, np.nan
        self._follows[fish] = lock == "fish"
        self._place(fish)
        if lock == "well":
            self._drawn_mm[fish], self._drawn_deg[fish] = self.wells_mm[fish], self.rows_deg

    def stay(self, fish: int) -> None:
        self._follows[fish] = False

    def hide(self, fish: int) -> None:
        self.stay(fish)
        self.changed |= self._shown.pop(fish, None) is not None

    def stimulus(self, elapsed_s: float) -> Stimulus:
        """All of them. Those that are new begin at `elapsed_s` of the whole's time."""
        self._starts_s[np.isnan(self._starts_s)], self.changed = round(elapsed_s, 4), False
        distinct = {id(each): each for each in (*self._kinds.values(), *self._shown.values())}
        places = {key: place for place, key in enumerate(distinct)}
        shown = [-1] * len(self.tracked)
        for fish, stimulus in self._shown.items():
            shown[fish] = places[id(stimulus)]
        drawn, centres = self._drawn_mm.round(3), self._centres_mm.round(3)
        each = EachFish(
            tuple(distinct.values()),
            tuple(shown),
            _rows(drawn.real, drawn.imag, self._drawn_deg.round(2)),
            tuple(self._starts_s.tolist()),
            _rows(centres.real, centres.imag),
            *self._fixed,
        )
        return Warped(each, self._to_dish)

    def _place(self, which: Any) -> None:
        self._drawn_mm[which] = self.heads_mm[which]
        self._drawn_deg[which], self.changed = self.headings_deg[which], True


class Fish:
    """One fish during its own trial. Its place is in mm from the middle of its well, with x along
    the plate's rows and y to the left of that, as seen from above."""

    def __init__(self, dish: Dish, number: int, name: str) -> None:
        self._dish, self.number, self.name = dish, number, name
        self.side = 0
        """In this trial: 1 for the left, and -1 for the right."""
        self.swimming = False
        """Whether it is in a bout."""

    @property
    def tracked(self) -> bool:
        return bool(self._dish.tracked[self.number])

    @property
    def x_mm(self) -> float:
        return self._place_mm.real

    @property
    def y_mm(self) -> float:
        return self._place_mm.imag

    @property
    def heading_deg(self) -> float:
        return float(self._dish.headings_deg[self.number] - self._dish.rows_deg + 180) % 360 - 180

    @property
    def wall_mm(self) -> float:
        """From the wall, or without wells from the picture's edge. NaN while it is lost."""
        return float(self._dish.wall_mm[self.number])

    def show(self, stimulus: Stimulus, lock: Lock = "fish") -> None:
        """From its beginning. It follows the `fish`, stays where the fish was at its `start`, or
        lies on the `well`."""
        self._dish.show(self.number, stimulus, lock)

    def stay(self) -> None:
        """The stimulus goes on, but no longer follows."""
        self._dish.stay(self.number)

    def hide(self) -> None:
        self._dish.hide(self.number)

    @property
    def _place_mm(self) -> complex:
        dish = self._dish
        off_mm = complex(dish.heads_mm[self.number] - dish.wells_mm[self.number])
        return off_mm * cmath.rect(1, -np.radians(dish.rows_deg))


def _rows(*columns: Any) -> tuple[Any, ...]:
    return tuple(zip(*(column.tolist() for column in columns), strict=True))
