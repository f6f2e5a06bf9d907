"""Spike detection and spike-train statistics."""

from typing import TYPE_CHECKING

from analysis._door import door
from analysis.spikes._bursts import is_burst
from analysis.spikes._detector import SpikeDetector
from analysis.spikes._settings import SpikeSettings
from analysis.spikes._survey import detect_spikes
from analysis.spikes._trains import TrainStatistics, train_statistics

if TYPE_CHECKING:
    from analysis.spikes._bursts import BURST_ISI_S
    from analysis.spikes._cells import NO_CELL, Detection, channel_index
    from analysis.spikes._conditioner import SURVEY_S, Conditioner, filtered
    from analysis.spikes._describe import Description, TrainSettings, describe, population_rates_hz
    from analysis.spikes._events import UNSORTED_KINDS
    from analysis.spikes._gaps import breaks, in_gaps, without_gaps
    from analysis.spikes._intervals import ExponentialFit, fit_exponentials, optimal_bin_s
    from analysis.spikes._learned import Learned
    from analysis.spikes._observed import SpanList, Spans, span_of, spans_within, time_observed_s
    from analysis.spikes._on_off import classify_on_off
    from analysis.spikes._rescaling import KsTest
    from analysis.spikes._settings import CellEdit
    from analysis.spikes._sorter import TEMPLATE_BEFORE_S
    from analysis.spikes._stretch import Stretch
    from analysis.spikes._survey import survey
    from analysis.spikes._trace import REASONS
    from analysis.spikes._trains import (
        Times,
        coefficient_of_variation,
        intervals_s,
        pooled_statistics,
    )
else:
    __getattr__ = door(__name__)


__all__ = [
    "SpikeDetector",
    "SpikeSettings",
    "TrainStatistics",
    "detect_spikes",
    "is_burst",
    "train_statistics",
]
