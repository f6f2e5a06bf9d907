"""Gathers what bears on the quality of an electrode's spikes."""

import math
from collections.abc import Mapping

from analysis.spikes._cells import Cell
from analysis.spikes._events import UNSORTED_KINDS
from analysis.spikes._membrane import seems_stimulated
from analysis.spikes._pipeline import Pipeline
from analysis.spikes._quality import CellQuality, ChannelQuality
from analysis.spikes._tones import is_hum

_LINGERS = 0.35  # Of its height, that is left of a synaptic potential after 10 ms.


def assess(line: Pipeline, index: int, lost_s: Mapping[str, float]) -> ChannelQuality:
    own, learner, conditioner = line.electrodes[index], line.learners[index], line.conditioner
    state, profile, noise_v = conditioner.states[index], own.judge.profile, own.noise.sd_v
    tones = sorted(conditioner.tones.held(index), key=lambda tone: -abs(tone.phasor_v))
    tones_hz = [tone.frequency_hz for tone in tones]
    known, sign = not math.isnan(noise_v), 1 if own.inside else own.judge.sign
    automatic = not (own.inside or own.sorter or own.windowed) and own.judge.fixed_v is None
    beneath_v = profile.neighbour_v if profile and profile.neighbour_is_cell else math.inf
    cells = [c for c in line.cells.all if c.channel == index and c.into is None and not c.discarded]
    clockwork_hz = learner.clockwork_hz or max(
        (c.tally.clockwork_hz() or 0 for c in cells), default=0
    )
    pulse_hz = 1 / own.pulses.pulse.period_s if own.pulses else clockwork_hz or None
    lingering = sorted(() if own.inside else own.lingering)
    return ChannelQuality(
        channel=line.names[index],
        noise_v=noise_v if known else None,
        threshold_v=(sign or 1) * own.threshold_v if known and not own.inside else None,
        polarity={0: None, 1: "positive", -1: "negative"}[sign],
        hum_hz=min(filter(is_hum, tones_hz), default=None),
        discharge_hz=next((hz for hz in tones_hz if not is_hum(hz)), None),
        flat=bool(state["highest_v"] == state["lowest_v"]),
        clipped_samples=conditioner.clipped_samples(index),
        invalid_samples=int(state["invalid"]),
        blind_s=lost_s.get("settling", 0.0),
        cells=tuple(_cell(cell, noise_v) for cell in cells),
        membrane_v=own.membrane.rest_v if own.membrane and own.inside else None,
        gaps_s=lost_s,
        unsorted={
            UNSORTED_KINDS[verdict]: count for verdict, count in sorted(own.kept_apart.items())
        },
        pulse_hz=None if own.inside else pulse_hz,
        pulse_cancelled=own.pulses is not None,
        discharge_left=conditioner.tones.surveys_left[index] >= 2,
        neighbour=automatic and own.threshold_v > beneath_v,
        lingers=len(lingering) >= 4 and lingering[len(lingering) // 5] > _LINGERS,
        too_brief=bool(own.membrane and own.inside and seems_stimulated(own.membrane)),
        notes=tuple(learner.notes),
    )


def _cell(cell: Cell, noise_v: float) -> CellQuality:
    tally = cell.tally
    return CellQuality(
        cell.name,
        tally.spikes,
        tally.total_v / tally.spikes / noise_v if tally.spikes else None,
        tally.violations,
        tally.missed_share(),
        tally.size_left(),
        tally.unlike_share(),
    )
