"""Puts stimuli where the fish are. The dish's mm count from the image's middle, as from above."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from analysis._free import mapped
from rig._trackers.fish import Layout
from stimuli import Layers, Masked, Placed, Stimulus, Warped

_EVERYWHERE_MM = 1e4


class Dish:
    def __init__(self, layout: Layout, to_screen: Sequence[float], window_mm: float) -> None:
        self._layout, self._window_mm = layout, window_mm
        across, up = layout.mm_per_px, layout.leftward * layout.mm_per_px
        x, y = (layout.width_px - 1) / 2, (layout.height_px - 1) / 2
        self._from_px = np.array([[across, 0, -across * x], [0, up, -up * y], [0, 0, 1]])
        to_dish = self._from_px @ np.linalg.inv(np.reshape(to_screen, (3, 3)))
        self._to_dish = tuple((to_dish / to_dish[2, 2]).ravel().tolist())

    def poses(self, heads_px: Any, headings_rad: Any) -> tuple[Any, Any]:
        """Heads as x + iy in mm, and headings in degrees to the left."""
        return mapped(self._from_px, heads_px), self._layout.leftward * np.degrees(headings_rad)

    def locked(
        self,
        stimuli: Sequence[Stimulus],
        heads_mm: Any,
        headings_deg: Any,
        background: float,
    ) -> Stimulus:
        """Each fish's stimulus, kept to its well, or in a group to a disc round it.

        A fish at NaN gets none. Its layer stays, so that the shader is always the same one.
        """
        layout, layers = self._layout, []
        plate, shown = layout.plate, np.isfinite(heads_mm)
        heads_mm, headings_deg = np.nan_to_num(heads_mm), np.nan_to_num(headings_deg)
        centres_mm, width_mm, turn_deg = np.zeros(1, complex), _EVERYWHERE_MM, 0.0
        if layout.count > 1:
            centres_mm, width_mm = heads_mm, self._window_mm
        elif plate and layout.total > 1:
            centres_mm, turn_deg = self.poses(plate.centres_px, plate.turn_rad)
            width_mm = plate.pitch_px * layout.mm_per_px
        # Square wells' outlines lie along the plate, so everything is placed in its axes.
        upright = np.exp(-1j * np.radians(turn_deg))
        shape: Any = "rectangle" if plate and plate.square and layout.count == 1 else "ellipse"
        places = (heads_mm * upright, headings_deg - turn_deg, centres_mm * upright, shown)
        for stimulus, head, heading, centre, on in zip(
            stimuli, *(part.tolist() for part in places), strict=True
        ):
            placed = Placed(stimulus, round(head.real, 3), round(head.imag, 3), round(heading, 2))
            x_mm, y_mm = round(centre.real, 3), round(centre.imag, 3)
            layers.append(Masked(placed, width_mm, None, x_mm, y_mm, shape, opacity=float(on)))
        whole = Placed(Layers(tuple(layers), background), heading_deg=float(turn_deg))
        return Layers((Warped(whole, self._to_dish),), background)
