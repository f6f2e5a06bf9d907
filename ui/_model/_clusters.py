"""An electrode's recent events as points, and its cells' templates."""

from typing import NamedTuple

import numpy as np

from analysis.spikes import NO_CELL, TEMPLATE_BEFORE_S
from rig._session import Rows, Session
from rig._trackers.spikes import rows_between
from ui._model._filtered_voltage import FilteredTrace
from ui._model._recent_spikes import waveforms

_RECENT_S, _MOST = 10.0, 600
_AFTER_S = 0.002


class Clusters(NamedTuple):
    names: list[str]  # The electrode's cells.
    points_v: Rows  # (events, 2): the height, and the main difference in shape beside that.
    cells: Rows  # Each event's place in `names`, or -1.
    times_s: Rows  # From a template's peak.
    templates_v: list[tuple[int, Rows]]  # With its cell. Unless sorted, a cell has its mean spike.


def clusters_at(session: Session, trace: FilteredTrace, channel: int, time_s: float) -> Clusters:
    voltage, start_s = trace.voltage, time_s - _RECENT_S
    own = [place for place, on in enumerate(voltage.cell_channels) if on == channel]
    names = [voltage.cells[place] for place in own]
    spikes = voltage.spikes(start_s, time_s)
    spikes = spikes[spikes["channel"] == channel]
    times_s = spikes["time_s"]
    cells = np.array([own.index(cell) if cell in own else NO_CELL for cell in spikes["cell"]], int)
    if "unsorted" in session.streams:
        others = rows_between(session, "unsorted", start_s, time_s)
        others = others["time_s"][(others["channel"] == channel) & (others["kind"] < 2)]
        times_s, cells = np.append(times_s, others), np.append(cells, [NO_CELL] * len(others))
    latest = np.argsort(times_s)[-_MOST:]
    lags_s, waves_v, whole = waveforms(trace, channel, times_s[latest], TEMPLATE_BEFORE_S, _AFTER_S)
    cells = cells[latest][whole].astype(int)

    learned = voltage.learned(time_s).get(voltage.channels[channel])
    templates_v = [
        (names.index(t.name) if t.name in names else NO_CELL, np.array(t.shape_v[: len(lags_s)]))
        for t in (learned.templates if learned else ())
    ]
    if not {*range(len(names))} <= {cell for cell, _ in templates_v}:
        templates_v = [(n, waves_v[cells == n].mean(axis=0)) for n in sorted({*cells} - {NO_CELL})]
    return Clusters(
        names, _points(waves_v, int(np.argmin(np.abs(lags_s)))), cells, lags_s, templates_v
    )


def _points(waves_v: Rows, peak: int) -> Rows:
    if len(waves_v) < 3:
        return np.column_stack([np.abs(waves_v[:, peak]), np.zeros(len(waves_v))])
    usual = np.median(waves_v, axis=0)
    usual /= max(float(np.linalg.norm(usual)), 1e-30)
    slope = np.gradient(usual)  # What the sampling's own jitter changes.
    slope /= max(float(np.linalg.norm(slope)), 1e-30)
    rest = waves_v - np.outer(waves_v @ usual, usual) - np.outer(waves_v @ slope, slope)
    sizes = np.linalg.norm(rest, axis=1)
    plain = rest[sizes <= np.quantile(sizes, 0.9)]
    axis = np.linalg.eigh(plain.T @ plain)[1][:, -1]
    axis *= np.copysign(1, axis[np.abs(axis).argmax()]) * np.abs(axis).max()
    return np.column_stack([np.abs(waves_v[:, peak]), rest @ axis])
