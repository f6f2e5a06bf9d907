"""The epochs of motion in one input, each with its gains."""

import bisect
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from analysis import InputError
from analysis._eyes import SaccadeSettings, detect_saccades
from analysis._okr import Epoch, GainSettings, find_epochs, measure_epoch, slow_pieces, with_resets
from analysis._settings import Settings
from rig._analyze import Source
from rig._files.tables import Column, UnrelatedInputError
from rig._stations import columns_by_name
from rig._studies.optokinetic._habits import (
    doubts,
    held_velocity,
    unsure_epochs,
    without_frozen,
    without_repeats,
)
from rig._studies.optokinetic._trials import epoch_of, saccade_spans_s, spans_near
from rig._stytra import animal_of, is_stytra, read_stytra, turning_deg_s

if TYPE_CHECKING:
    import pandas as pd

Floats = NDArray[np.float64]
_LOOKS = {"cycles_deg": math.nan, "contrast": math.nan, "eye": "both"}
_COLUMNS = (
    Column("time_s"),
    Column("left_deg", blank=True, minimum=-720, maximum=720),
    Column("right_deg", blank=True, minimum=-720, maximum=720),
    Column("stimulus_deg_s", blank=True, minimum=-10_000, maximum=10_000),
    Column("fish", "text", required=False),
    Column("cycles_deg", required=False, blank=True, minimum=0, maximum=100),
    Column("contrast", required=False, blank=True, minimum=0, maximum=100),
    Column("eye", "text", required=False, choices=("both", "left", "right")),
)
_SLOWEST_S = 0.26
_PACE_SAMPLES = 2**19  # Enough to tell the usual time between samples.
_SHOWN_S, _SHOWN_POINTS = 120.0, 4000


class Parameters(Settings):
    slow_phase: GainSettings = Field(default_factory=GainSettings)
    """Which samples count towards the gain."""
    saccades: SaccadeSettings = Field(default_factory=SaccadeSettings)
    """How saccades are found in tables and Stytra's logs. A session keeps those it recorded."""
    reverse: bool = False
    """The recording counts the stimulus's direction the opposite way to the eyes'."""
    reverse_eye: Literal["left", "right"] | None = None
    """A table counts this eye's angle anticlockwise, as when both are counted towards the nose."""
    merge_fish: bool = False
    """Takes the same name in different tables as one fish. Sessions merge by animal id."""


class Shown(NamedTuple):
    """The first part of a recording, for the figure of what was removed."""

    fish: str
    trace: Floats  # (3, points): time, left and right.
    kept: NDArray[np.bool_]  # (2, points): the slow phase that each gain rests on.
    saccades_s: list[float]
    epochs: list[Epoch]


@dataclass(frozen=True)
class Part:
    name: str
    epochs: "pd.DataFrame"
    shown: list[Shown]
    saccades: int
    is_table: bool


class _Recording(NamedTuple):
    fish: str
    trace: Sequence[Floats]  # Time, left and right. A session's stay on the disk.
    saccades_s: Floats  # (saccades, 2): start and end.
    epochs: list[tuple[Epoch, Mapping[str, Any]]]  # Each with what its stripes looked like.


def read(source: Source, settings: Parameters) -> Part:
    import pandas as pd

    is_table = not (source.is_session or is_stytra(source.path))
    reader = _table if is_table else _session if source.is_session else _stytra
    rows: list[dict[str, Any]] = []
    shown: dict[str, Shown] = {}
    unsure: list[dict[str, Any]] = []
    saccades = 0
    for recording in reader(source, settings):
        fish, trace, spans_s, epochs = recording
        first = len(rows)
        for epoch, look in epochs:
            row = {"fish": fish, "start_s": epoch.start_s, "end_s": epoch.end_s}
            row |= {"speed_deg_s": abs(epoch.speed_deg_s), "frequency_hz": epoch.frequency_hz}
            steady = "clockwise" if epoch.speed_deg_s > 0 else "anticlockwise"
            row |= {"direction": "both" if epoch.frequency_hz else steady}
            row |= {name: look.get(name, usual) for name, usual in _LOOKS.items()}
            own, near_s = _between(trace, epoch.start_s, epoch.end_s), spans_near(spans_s, epoch)
            rows.append(row | measure_epoch([*own], near_s, epoch, settings.slow_phase))
            recorded = sum(epoch.start_s <= start_s < epoch.end_s for start_s, _ in near_s)
            saccades += int(rows[-1]["saccades"] - recorded)
        unsure += unsure_epochs(rows[first:], trace[0][:_PACE_SAMPLES])
        if fish not in shown and len(trace[0]):
            shown[fish] = _excerpt(recording, settings.slow_phase)
        saccades += len(spans_s)
    source.quality |= {"epochs": len(rows), "saccades": saccades}
    if unknown := sum(math.isnan(row["gain"]) for row in rows if row["speed_deg_s"]):
        source.warn(f"{source.name}: {unknown} epochs have too little slow phase to give a gain.")
    table = pd.DataFrame(rows)
    for doubt in doubts(table, unsure):
        source.warn(f"{source.name}: {doubt}")
    return Part(source.name, table, [*shown.values()], saccades, is_table)


def _session(source: Source, settings: Parameters) -> Iterator[_Recording]:
    session = source.session
    if "eyes" not in session.streams:
        raise UnrelatedInputError(f"{source.path} recorded no eyes. Choose another analysis.")
    rows, fish = session.array("eyes"), source.animal
    trace = [rows[name] for name in ("time_s", "left_deg", "right_deg")]
    for what, marked in ("untracked", np.isnan(trace[1])), ("doubtful", rows["doubtful"]):
        source.quality[f"eye_frames_{what}"] = count = int(marked.sum())
        if count:
            source.warn(f"{source.name}: the eyes are {what} in {count:,} frames.")
    epochs = [(epoch, trial) for trial in source.trials() if (epoch := epoch_of(trial))]
    if "stytra_stimulus" in session.streams:
        log = session.array("stytra_stimulus")
        columns = columns_by_name(log) | {"t": log["time_s"]}
        epochs = _epochs(source, trace[0], turning_deg_s(columns, trace[0]), {})
    yield _Recording(fish, trace, saccade_spans_s(session), _signed(epochs, settings))


def _stytra(source: Source, settings: Parameters) -> Iterator[_Recording]:
    session = read_stytra(source.path, source.warn, "eyes")
    source.simulated = session.simulated
    source.describe(animal := animal_of(session))
    trace = np.array([session.time_s, session.eyes["left_deg"], session.eyes["right_deg"]])
    epochs = _epochs(source, trace[0], turning_deg_s(session.stimulus, trace[0]), {})
    yield _detected(animal.get("id", source.name), trace, epochs, settings)


def _table(source: Source, settings: Parameters) -> Iterator[_Recording]:
    table = source.table(_COLUMNS)
    named = table["fish"] if "fish" in table else [source.name] * len(table)
    for fish, rows in table.groupby(np.asarray(named), sort=False):
        said: list[str] = []
        for run in _runs(source, str(fish), rows):
            trace = run[["time_s", "left_deg", "right_deg"]].to_numpy(float, copy=True).T
            trace[1:] = without_frozen(trace[1:], said.append)
            if settings.reverse_eye:
                trace[1 if settings.reverse_eye == "left" else 2] *= -1
            looks = run.reindex(columns=[name for name in _LOOKS if name in run])
            changes = (looks.fillna(-1) != looks.fillna(-1).shift()).any(axis=1).to_numpy()
            velocity = held_velocity(trace[0], run["stimulus_deg_s"].to_numpy(float), said.append)
            epochs = []
            for a, b in pairwise([0, *np.flatnonzero(changes[1:]) + 1, len(run)]):
                epochs += _epochs(source, trace[0, a:b], velocity[a:b], looks.iloc[a].to_dict())
            if not epochs and np.nan_to_num(velocity).any() and np.ptp(trace[0]) > 0.1:
                said.append("the stimulus moves, but never evenly for 0.4 s. Is time_s in seconds?")
            yield _detected(str(fish), trace, epochs, settings)
        for sentence in dict.fromkeys(said):
            source.warn(f"{', '.join(dict.fromkeys([source.name, str(fish)]))}: {sentence}")


def _runs(source: Source, fish: str, rows: "pd.DataFrame") -> Iterator["pd.DataFrame"]:
    """Stretches without a break. A clock that starts again starts a new recording."""
    if np.mean(np.diff(rows["time_s"], prepend=-np.inf) <= 0) > 0.2:
        if rows["time_s"].duplicated().mean() > 0.2:
            raise InputError(
                f"{source.path}: many rows of {fish} have the same time_s. If they are different "
                "larvae, add a fish column. If the times were rounded, save more decimals."
            )
        rows = rows.sort_values("time_s", kind="stable")
    rows = without_repeats(rows)
    steps_s = np.diff(rows["time_s"])
    if len(steps_s) < 5 or np.median(steps_s) > _SLOWEST_S:
        raise InputError(
            f"{source.path}: {fish} has too few samples to tell saccades from the slow phase, "
            "which takes 4 a second. Check that time_s is in seconds, not in ms or frames."
        )
    if rows[["left_deg", "right_deg"]].std().max() < 0.4:
        source.warn(f"{source.name}: the eyes of {fish} hardly move. Are the angles in radians?")
    for first, stop in pairwise([0, *np.flatnonzero((steps_s < 0) | (steps_s > 1)) + 1, len(rows)]):
        yield rows.iloc[first:stop]


def _epochs(
    source: Source, times_s: Floats, velocity: Floats, look: Mapping[str, Any]
) -> list[tuple[Epoch, Any]]:
    epochs, other_s = find_epochs(times_s, velocity)
    if other_s:
        source.warn(
            f"{source.name}: {other_s:.1f} s of motion is neither steady nor sinusoidal, and is "
            "left out. The stimulus must be given as a velocity, not a position."
        )
    return [(epoch, look) for epoch in epochs]


def _signed(epochs: list[tuple[Epoch, Any]], settings: Parameters) -> list[tuple[Epoch, Any]]:
    sign = -1 if settings.reverse else 1
    return [(replace(e, speed_deg_s=sign * e.speed_deg_s), look) for e, look in epochs]


def _detected(
    fish: str, trace: Floats, epochs: list[tuple[Epoch, Any]], settings: Parameters
) -> _Recording:
    """Angles may wrap at 180° or 360°, and one eye may be missing throughout."""
    trace = trace.copy()
    for eye in trace[1:]:
        eye[np.isfinite(eye)] = np.unwrap(eye[np.isfinite(eye)], period=180)
    seen = np.isfinite(trace[1:]).mean(axis=1)
    usable = seen > 0.5 * seen.max()
    eyes = np.where(usable[:, None], trace[1:], 0.0)
    trace[1:, np.isnan(eyes).any(axis=0)] = np.nan  # No saccade can be seen there.
    found = detect_saccades(trace[0], eyes[0], eyes[1], settings=settings.saccades)
    spans_s = np.reshape([(s.start_s, s.end_s) for s in found], (-1, 2))
    return _Recording(fish, [*trace], spans_s, _signed(epochs, settings))


def _between(trace: Sequence[Floats], start_s: float, end_s: float) -> Floats:
    span = slice(bisect.bisect_left(trace[0], start_s), bisect.bisect(trace[0], end_s))
    return np.array([column[span] for column in trace])


def _excerpt(recording: _Recording, settings: GainSettings) -> Shown:
    fish, whole, found_s, epochs = recording
    from_s = max(whole[0][0], epochs[0][0].start_s - 10) if epochs else whole[0][0]
    trace = _between(whole, from_s, from_s + _SHOWN_S)
    spans_s = [(start_s, end_s) for start_s, end_s in found_s.tolist()]
    within = [epoch for epoch, _ in epochs if epoch.start_s < from_s + _SHOWN_S]
    kept = np.zeros(trace[1:].shape, bool)
    for epoch in within:
        own = _between(whole, epoch.start_s, epoch.end_s)
        spans_s = sorted({*spans_s, *with_resets([*own], spans_s, epoch, settings)})
        for eye, marks in zip(trace[1:], kept, strict=True):
            for piece in slow_pieces(trace[0], eye, spans_s, epoch, settings):
                marks[piece] = True
    step = max(1, trace.shape[1] // _SHOWN_POINTS)
    saccades_s = [sum(span) / 2 for span in spans_s if from_s < span[0] < from_s + _SHOWN_S]
    return Shown(fish, trace[:, ::step], kept[:, ::step], saccades_s, within)
