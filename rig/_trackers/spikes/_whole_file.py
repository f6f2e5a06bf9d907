"""Detects the spikes of a voltage file outside the loop, as its replay would."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.spikes import SpikeSettings, in_gaps, without_gaps
from hardware._daqs import FileDaq
from rig._trackers.spikes._start import Inputs


class FileSpikes(NamedTuple):
    trains_s: dict[str, NDArray[np.float64]]  # By cell.
    observed_s: dict[str, list[tuple[float, float]]]  # Where its spikes would have been seen.
    samples: int
    warnings: list[str]  # The file's own too.


def spikes_in_file(daq: FileDaq) -> FileSpikes:
    info = daq.open()
    inputs, rate_hz = Inputs.of(info, SpikeSettings()), info.rate_hz
    detector = inputs.detector(inputs.survey(daq, round(daq.duration_s * rate_hz)))
    found, gaps = [], []
    sweeps: list[list[int]] = []
    for block in daq.blocks():
        found += detector.process(block.volts[inputs.rows], block.first_sample)
        gaps += detector.take_notes()[0]
        if not sweeps or sweeps[-1][1] != block.first_sample:
            sweeps.append([block.first_sample, block.first_sample])
        sweeps[-1][1] += block.volts.shape[1]
    found += detector.flush()
    gaps += detector.take_notes()[0]
    spans_s = [(start / rate_hz, end / rate_hz) for start, end in sweeps]
    trains_s, observed_s = {}, {}
    for cell, (name, on) in enumerate(zip(detector.cells, detector.cell_channels, strict=True)):
        marks_s = [(gap.start / rate_hz, gap.stop / rate_hz) for gap in gaps if gap.channel == on]
        times_s = np.array([spike.sample / rate_hz for spike in found if spike.cell == cell])
        trains_s[name] = times_s[~in_gaps(times_s, marks_s)]
        observed_s[name] = without_gaps(spans_s, marks_s)
    qualities = map(detector.quality, range(len(detector.channels)))
    warnings = [*info.details["warnings"], *(m for q in qualities for m in q.problems().values())]
    return FileSpikes(trains_s, observed_s, sum(end - start for start, end in sweeps), warnings)
