"""The columns that the fish tracker writes."""

from analysis._free import TRACED
from rig._session import Column

MIDLINE_POINTS = 6
_FISH = Column("fish", "<i4", "Its number, from 0, well by well")

ROWS = (
    Column("time_s", "<f8", "When the frame was exposed"),
    Column("frame", "<i8", "Its number, from 0; a skipped number is a dropped frame"),
    _FISH,
    Column("well", "<i2", "Its well, from 0, row by row; -1 without wells"),
    Column("x_px", "<f4", "The head, between the eyes; NaN if untracked"),
    Column("y_px", "<f4", "Down from the centre of the top left pixel"),
    Column("centroid_x_px", "<f4", "The body's centre, weighted by its contrast"),
    Column("centroid_y_px", "<f4", "As y_px"),
    Column("heading_rad", "<f4", "From trunk to head: 0 is right, and π/2 is down the image"),
    Column("bend_rad", "<f4", "The body's end from the trunk's line, clockwise; NaN if unresolved"),
    Column("confidence", "<f4", "How like a fish it is, from 0 to 1"),
    Column("identity_unsure", "|b1", "It may just have changed places with another fish"),
)
MIDLINE = (
    Column("midline_x_px", "<f4", "Evenly from behind the head to the body's end", MIDLINE_POINTS),
    Column("midline_y_px", "<f4", "As y_px", MIDLINE_POINTS),
)
FINE = tuple(Column(name, "<f4", meaning) for name, meaning in TRACED.items())
BOUTS = (
    Column("start_s", "<f8", "The last moment at rest"),
    Column("end_s", "<f8", "When it was at rest, or slowest; rows are in about this order"),
    _FISH,
    Column("x_px", "<f4", "The head at the start"),
    Column("y_px", "<f4", "Down the image"),
    Column("heading_rad", "<f4", "At the start, clockwise in the image"),
    Column("distance_px", "<f4", "From start to end, straight"),
    Column("distance_mm", "<f4", "The same; NaN without a scale"),
    Column("turn_deg", "<f4", "Positive to the fish's left; it can pass 180"),
    Column("peak_speed_px_s", "<f4", "The most over 40 ms, or over a frame if that is longer"),
    Column("peak_speed_mm_s", "<f4", "The same; NaN without a scale"),
)
DOUBTS = (
    Column("start_s", "<f8", "When the fish was last told apart for certain"),
    Column("end_s", "<f8", "From here on, its number may belong to another fish"),
    _FISH,
)
TRIALS = (
    Column("start_s", "<f8", "When this fish's stimulus was asked for"),
    Column("end_s", "<f8", "When it was taken away"),
    _FISH,
    Column("trial", "<i4", "The session's trial that it is part of"),
    Column("side", "<i2", "1 for the fish's left, -1 for its right, 0 for neither"),
    Column("level", "<f8", "The protocol's factor, such as coherence"),
    Column("planned", "<i4", "The planned trial, from 1, whose factors this fish had"),
    Column("waited_s", "<f4", "How long it took to be ready"),
    Column("locked", "|b1", "Whether the stimulus, and so its side, was placed by the fish"),
    Column("complete", "|b1", "Whether it ran to its end"),
    Column("tracked_s", "<f4", "For how much of it the fish was tracked"),
    Column("bouts", "<i4", "Those that started in it"),
    Column("towards_fraction", "<f4", "The share of them that turned to its side; NaN if none"),
    Column(
        "escape_fraction", "<f4", "1 if one of them was over a body length, or 0; NaN if unseen"
    ),
    Column("escape_latency_s", "<f4", "When the first such bout started; NaN if none"),
    Column("away_fraction", "<f4", "1 if that bout turned away from the side, or else 0"),
)
MISSED = (
    Column("start_s", "<f8", "When this fish's trial could have started"),
    Column("end_s", "<f8", "When it was given up"),
    _FISH,
    Column("trial", "<i4", "The session's trial that the fish sat out"),
    Column("in_sight", "|b1", "It was tracked but not ready, and not lost"),
)
