"""What the rest of fishrig asks of the fish tracker."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from analysis import InputError
from analysis._free import FishSettings
from analysis._settings import Settings
from hardware._devices import Pixels
from rig._contracts import (
    RECENT_S,
    Check,
    Context,
    Figure,
    Overlay,
    Picture,
    TrackerKind,
    Tracking,
    Tunable,
    trackers_of,
)
from rig._session import Session, between

if TYPE_CHECKING:
    import pandas as pd

_MOST_LISTED = 100_000


class FishKind(TrackerKind):
    name = "fish"
    sections: ClassVar[Mapping[str, type[Settings]]] = {"fish": FishSettings}
    changes: ClassVar[Mapping[str, Tunable]] = {
        "fish.wells_px": Tunable("place of the wells"),
        "fish.moved_px": Tunable("place of a well", "animal"),
    }
    events = "fish_bouts"
    intervals: ClassVar[Mapping[str, str]] = {
        "fish_bouts": "Each free fish's bouts",
        "fish_doubts": "Stretches in which a fish may have changed places with another",
        "fish_trials": "Each fish's own stimuli",
        "fish_missed": "Trials that a fish sat out, as it was lost or not ready",
    }
    panels = ("swim", "plate")
    frame_bytes = 99  # For each fish.

    def start(self, context: Context) -> Tracking:
        from rig._trackers.fish._tracking import FishTracking

        return FishTracking(context, self)

    def retrace(self, context: Context, session: Session) -> tuple[Tracking, Any]:
        from rig._trackers.fish._swimming import RetracedSwimming

        tracking = RetracedSwimming(context, self)
        return tracking, tracking.trace(session)

    def merged(self, key: str, value: Any, before: Any) -> Any:
        """A well that is moved joins those that were. None puts them all back."""
        if key != "fish.moved_px":
            return value
        return {**(before or {}), **value} if value else {}

    def examine(self, rig: Any, info: Any, sample: Sequence[Pixels]) -> Iterator[Check]:
        from analysis._free import find_look, find_wells

        try:
            plate = find_wells(sample[0], rig.fish) if rig.fish.wells else None
        except InputError as error:
            yield Check("fish", "failed", str(error))
            return
        if look := find_look(sample, rig.fish.count, plate):
            wells = f", in {plate.rows}x{plate.columns} wells" if plate else ""
            yield Check("fish", "ok", f"They are about {look.length_px:.0f} px long{wells}.")
        else:
            yield Check("fish", "warning", "No fish is in view. Check the focus and the light.")

    def summarise(self, session: Session) -> dict[str, Any]:
        from rig._trackers.fish._layout import layout_of
        from rig._trackers.fish._pieces import read_pieces

        layout, bouts = layout_of(session), session.array("fish_bouts")
        total = layout.total
        # How many frames lack each number of fish, and how many each fish is in.
        lacking, seen = np.zeros(total + 1, int), np.zeros(total, int)
        for rows in read_pieces(session, "fish", total):
            found = np.isfinite(rows["x_px"])
            seen += found.sum(axis=0)
            lacking += np.bincount(total - found.sum(axis=1), minlength=total + 1)
        untracked = lacking[min(int((seen == 0).sum()), total - 1) + 1 :].sum()

        def counted(stream: str) -> list[int]:
            pieces = read_pieces(session, stream) if stream in session.streams else ()
            counts = (np.bincount(p["fish"].ravel(), minlength=total)[:total] for p in pieces)
            return list(map(int, sum(counts, np.zeros(total, int))))

        streams = {"bouts": "fish_bouts", "trials": "fish_trials", "trials_missed": "fish_missed"}
        counts = {key: counted(stream) for key, stream in streams.items()}
        shares = (seen / max(lacking.sum(), 1)).tolist()
        filled = {well for well, share in zip(layout.wells, shares, strict=True) if share}
        summary: dict[str, Any] = {
            "fish": [
                {"fish": n, "well": well or None, "tracked_fraction": shares[n]}
                | {key: each[n] for key, each in counts.items()}
                for n, well in enumerate(layout.wells)
            ],
            "fish_length_px": layout.look and layout.look.length_px,
            "px_per_mm": layout.px_per_mm,
            "wells": layout.plate.names if layout.plate else [],
            "wells_empty": [w for w in dict.fromkeys(layout.wells) if w and w not in filled],
            "identity_doubts": len(session.array("fish_doubts")),
        }
        if not any(kind.every_frame for kind in trackers_of(session)):
            names = ["start_s", "end_s", "fish"]
            listed = bouts[names][:_MOST_LISTED].tolist()
            summary["frames_untracked"] = untracked
            summary["bouts"] = [dict(zip(names, bout, strict=True)) for bout in sorted(listed)]
        return summary

    def describe(self, summary: Mapping[str, Any]) -> dict[str, str]:
        found = [fish for fish in summary["fish"] if fish["tracked_fraction"]]
        text = f"{len(found)} of {len(summary['fish'])} found"
        if found:
            share = np.mean([fish["tracked_fraction"] for fish in found])
            text += f", tracked {share:.1%} of the time, {sum(f['bouts'] for f in found):,} bouts"
        if doubts := summary["identity_doubts"]:
            text += f", {doubts:,} doubts of identity"
        wells = f"{len(summary['wells'])}; empty: {', '.join(summary['wells_empty']) or 'none'}"
        return {"Fish": text} | ({"Wells": wells} if summary["wells"] else {})

    def health(self, session: Session, time_s: float) -> dict[str, Figure]:
        if not len(recent := between(session.array("fish"), time_s - RECENT_S, time_s)):
            return {}
        found = len(np.unique(recent["fish"][np.isfinite(recent["x_px"])]))
        return {"Fish": Figure(f"{found} of {recent['fish'].max() + 1}", not found)}

    def overlay_at(self, session: Session, frame: int) -> Callable[[Pixels], Overlay]:
        from rig._trackers.fish._layout import layout_of
        from rig._trackers.fish._overlay import row_overlay, rows_at

        rows = rows_at(session, frame, "frame")
        overlay = row_overlay(rows, layout_of(session, rows["time_s"].max(initial=0)), movable=True)
        return lambda pixels: overlay

    def sketch(self, session: Session, time_s: float) -> Picture | None:
        from rig._trackers.fish._layout import layout_of
        from rig._trackers.fish._overlay import row_overlay, rows_at

        layout = layout_of(session, time_s)
        blank = np.zeros((layout.height_px, layout.width_px), np.uint8)
        return Picture(blank, 1, {"fish": row_overlay(rows_at(session, time_s), layout)}, True)

    def table(self, session: Session, stream: str, rows: "pd.DataFrame") -> "pd.DataFrame":
        from rig._trackers.fish._layout import layout_of

        if stream != "fish" and stream not in self.intervals:
            return rows
        layout = layout_of(session)
        rows = rows.assign(well=rows["fish"].map(dict(enumerate(layout.wells))))
        if "planned" in rows:
            from rig._trackers.fish._own_trials import with_factors

            return with_factors(session, rows)
        if stream == "fish" and layout.px_per_mm:
            mm = layout.mm_per_px
            return rows.assign(x_mm=rows["x_px"] * mm, y_mm=rows["y_px"] * mm)
        return rows
