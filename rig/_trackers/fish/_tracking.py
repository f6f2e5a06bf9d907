"""Fish tracking inside the loop: finding the wells and the fish, and filling each frame's rows."""

import math
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from analysis import InputError
from analysis._free import (
    FishSettings,
    FishTracker,
    Plate,
    find_look,
    find_wells,
    poses_of,
    px_per_screen_mm,
)
from hardware._devices import Camera, CameraInfo, Frame, Pixels
from rig._config import validate
from rig._contracts import Overlay
from rig._trackers.fish._layout import WELLS_LINE, Layout, layout_of
from rig._trackers.fish._overlay import row_overlay
from rig._trackers.fish._recorded_trials import RecordedTrials
from rig._trackers.fish._streams import FINE, MIDLINE, MIDLINE_POINTS, ROWS
from rig._trackers.fish._swimming import Swimming

_SEARCH_EVERY_S = 2.0
_SELDOM = 0.5  # A share of the frames.


class FishTracking(Swimming):
    _searcher: ThreadPoolExecutor | None = None
    _recorded: RecordedTrials | None = None
    pixels: Pixels
    """The latest frame."""

    def open(self, info: CameraInfo, source: Camera) -> dict[str, Any]:
        context, frames = self.context, source.sample()
        settings = self.settings = context.plan.section("fish")
        self._tracker: FishTracker | None = None
        self._search: Future[FishTracker | None] | None = None
        self._warned_of_more = False
        self._frames_with_all: Any = 0  # For each arena.
        self._searched_s, self._sample = 0.0, frames[len(frames) // 2].copy()
        self._searched = self._sample
        self.to_screen: tuple[float, ...] | None = settings.to_screen
        size = info.width_px, info.height_px
        layout = self.layout = Layout(settings.count, None, None, None, *size, settings.mirrored)
        replayed = context.replayed
        if replayed and "fish" in replayed.streams and not context.overridden("fish"):
            layout = replace(layout_of(replayed), plate=layout_of(replayed, -math.inf).plate)
        else:
            plate = find_wells(self._sample, settings) if settings.wells else None
            layout = replace(layout, plate=plate, px_per_mm=self._scale(plate))
        if settings.well_mm and not layout.plate:
            raise InputError("fish.well_mm needs wells. Set fish.wells too: 1x1 for a dish.")
        if settings.pitch_mm and layout.total == layout.count:
            raise InputError("fish.pitch_mm needs a plate of several wells. Set fish.wells too.")
        self._tracker = _tracker_for(frames, layout)
        if replayed and "fish_trials" in replayed.streams:
            self._recorded = RecordedTrials(context, replayed, layout)
        return self.declare(self._with_look(layout), ROWS + MIDLINE * settings.midline + FINE)

    def handle(self, datum: Frame) -> None:
        self.pixels = datum.pixels
        self.repeat_changes(datum.number)
        if tracker := self._tracker:
            tracker.track(datum.pixels, datum.time_s)
            self.take(datum.time_s, *tracker.heads_and_headings())
        else:
            self.take(datum.time_s, self.heads_px, self.headings_rad)

    def record(self, datum: Frame) -> None:
        rows, tracker = self.rows, self._tracker
        rows["time_s"], rows["frame"] = datum.time_s, datum.number
        rows["x_px"], rows["y_px"] = self.heads_px.real, self.heads_px.imag
        rows["heading_rad"] = self.headings_rad
        poses = poses_of(tracker, len(rows), MIDLINE_POINTS)
        rows["centroid_x_px"], rows["centroid_y_px"] = poses.centroids_px.T
        rows["bend_rad"], rows["confidence"] = poses.bends_rad, poses.confidence
        for name, values in poses.traced().items():
            rows[name] = values
        rows["identity_unsure"] = tracker.unsure if tracker else False
        if self.settings.midline:
            rows["midline_x_px"], rows["midline_y_px"] = poses.lines_px.real, poses.lines_px.imag
        self.write()
        if self._recorded:
            self._recorded.look(datum.time_s, self.heads_px, self.layout)
        if not tracker or (tracker.look.doubtful and not (self.bout_count or self.layout.plate)):
            self._search_again(datum)
        if tracker and self.layout.count > 1:
            self._frames_with_all += tracker.seen.reshape(-1, self.layout.count).all(axis=1)
        if tracker and tracker.crowded and not (self.layout.plate or self._warned_of_more):
            self._warn_of_more(f"{self.layout.count} asked for")

    def finish(self) -> None:
        super().finish()
        if self._recorded:
            self._recorded.finish()
        if not self._tracker or self.context.plan.mode == "preview":
            return
        count, wells = self.layout.count, self.layout.wells[:: self.layout.count]
        if crowded := ", ".join(wells[arena] for arena in sorted(self._tracker.crowded)):
            self._warn_of_more(f"{count} asked for in {crowded}")
        # Of fish that were never found there is a warning already.
        found = np.isfinite(self.seen_s).reshape(-1, count).all(axis=1)
        seldom = np.flatnonzero(found & (self._frames_with_all < _SELDOM * self._frames))
        if count > 1 and len(seldom):
            where = f" in {', '.join(wells[arena] for arena in seldom)}" * bool(wells[0])
            self.context.warn(
                f"All {count} fish{where} were seen at once in under half of the frames. If there "
                "are fewer, give their number with --fish, or fish.count."
            )

    def overlay(self) -> Overlay:
        return row_overlay(self.rows, self.layout, movable=True)

    def change(self, key: str, value: Any) -> None:
        """Moves the wells. Their number stays, since each has its rows."""
        if not (plate := self.layout.plate):
            raise InputError("There are no wells to move. Set fish.wells before the run.")
        name = key.removeprefix("fish.")
        merged = self.kind.merged(key, value, getattr(self.settings, name))
        asked = {name: merged, "wells": f"{plate.rows}x{plate.columns}"}
        changed = self.settings.model_dump() | asked
        settings = validate(FishSettings, changed, "The change was refused", "fish.")
        if key != WELLS_LINE:
            plate = plate.with_moved(settings.moved_px)
        elif settings.wells_px:
            plate = plate.along(settings.wells_px)
        else:
            plate = find_wells(self._sample, settings)
        self.settings = settings
        if self._tracker:
            self._tracker.plate = plate
        self.rearrange(replace(self.layout, plate=plate, px_per_mm=self._scale(plate)))
        self.context.event("change", key=key, value=value, frame=int(self.rows["frame"][0]) + 1)

    def registered(self, to_screen: tuple[float, ...]) -> None:
        self.to_screen = to_screen
        self.rearrange(replace(self.layout, px_per_mm=self._scale(self.layout.plate)))

    def close(self) -> None:
        if self._searcher:
            self._searcher.shutdown(cancel_futures=True)

    def _scale(self, plate: Plate | None) -> float | None:
        settings: FishSettings = self.settings
        if settings.px_per_mm:
            return settings.px_per_mm
        if plate and settings.pitch_mm:
            return plate.pitch_px / settings.pitch_mm
        if plate and settings.well_mm:
            return 2 * plate.radius_px / settings.well_mm
        calibrations = self.context.plan.manifest.get("calibration") or {}
        if self.device == "camera" and "camera" in calibrations:
            return float(calibrations["camera"]["measured"]["px_per_mm"])
        middle = complex(self.layout.width_px, self.layout.height_px) / 2
        return px_per_screen_mm(self.to_screen, middle) if self.to_screen else None

    def _with_look(self, layout: Layout) -> Layout:
        look = self._tracker.look if self._tracker else None
        if look and look.more:
            self._warn_of_more(f"{layout.total} asked for")
        return replace(layout, look=look)

    def _warn_of_more(self, asked: str) -> None:
        self._warned_of_more = True
        self.context.warn(
            f"There seem to be more fish than the {asked}, so a track may pass from one to "
            "another. Give their number with --fish, or fish.count."
        )

    def _search_again(self, frame: Frame) -> None:
        """Until there is a sure fish. It takes many frames' time, so a live loop does not wait."""
        if self._search is None and frame.time_s > self._searched_s + _SEARCH_EVERY_S:
            self._searcher = self._searcher or ThreadPoolExecutor(1, "fish search")
            # As a film, in which a fish that has come since the last search has moved.
            before, self._searched = self._searched, frame.pixels.copy()
            frames = [before, self._searched, self._searched]
            self._search = self._searcher.submit(
                _tracker_for, frames, replace(self.layout, look=None)
            )
        if self._search and (self._search.done() or self.context.plan.speed == math.inf):
            found, self._search, self._searched_s = self._search.result(), None, frame.time_s
            if found and not (self._tracker and found.look.doubtful):
                if (
                    self._tracker
                    and not np.isclose(
                        found.lines_px[:, :1], self.heads_px, 0, found.look.length_px
                    ).any()
                ):
                    self.context.warn(
                        f"A plainer fish was found at {frame.time_s:.1f} s, and is tracked from "
                        "then on. What was tracked before it never swam, and may be dirt."
                    )
                self._tracker, found.plate = found, self.layout.plate
                self.rearrange(self._with_look(self.layout))


def _tracker_for(frames: Sequence[Pixels], layout: Layout) -> FishTracker | None:
    look = layout.look or find_look(frames, layout.count, layout.plate)
    return FishTracker(look, frames, layout.count, layout.plate) if look else None
