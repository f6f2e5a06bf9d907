"""When a cell fired: its raster, its intervals and its rate."""

import math
from collections.abc import Hashable

import numpy as np

from rig._trackers.spikes import SessionSpikes
from ui import _plots as plots
from ui import _theme as theme
from ui._model import RECENT_S, Raster, View, raster, rates_in_trials, recent_train, usable
from ui._panels._base import Panel
from ui._widgets import Choices, Elided, counted

_ISI_BINS, _ISI_RANGES_MS = 50, (100, 200, 500, 1000, 2000, 5000)


class _CellPanel(Panel):
    redraws_hz = 4.0

    def __init__(self) -> None:
        super().__init__()
        self.canvas = plots.canvas()
        self.cell, self.caption = Choices(self.redraw, "The cell"), Elided("muted")
        self.arrange(self.canvas, self.cell, self.caption)

    def draw(self, view: View) -> None:
        """Sorting and the operator change the cells, so they are offered anew."""
        cells = SessionSpikes(view.session).cells
        self.cell.offer({name: name for name in cells})
        if cells:
            self.draw_cell(view, cells.index(self.cell.value))
        else:
            self.say("Every cell has been discarded. Restore one in the Cells panel.")

    def draw_cell(self, view: View, cell: int) -> None:
        raise NotImplementedError

    def stamp(self, view: View) -> Hashable:
        known_s = min(view.time_s, view.end_s)
        return round(self.redraws_hz * known_s), view.revision, len(view.session.log("cells"))


class RasterPanel(_CellPanel):
    name = "raster"
    title = "Raster"
    hint = "Each trial's spikes appear here, with burst spikes in orange."
    redraws_hz = 5.0

    def __init__(self) -> None:
        super().__init__()
        plots.Key(self.canvas).name(("|", theme.SKY, "spike"), ("|", theme.ORANGE, "burst spike"))
        self._plot = plots.add_plot(self.canvas, "", "", 1)
        self._plot.invertY()
        self.spikes = plots.add_curve(self._plot, theme.SKY)
        self.bursts = plots.add_curve(self._plot, theme.ORANGE)

    def draw_cell(self, view: View, cell: int) -> None:
        self.compute(lambda: raster(view.session, cell, view.time_s), self._show)

    def _show(self, found: Raster) -> None:
        rows, plot = found.rows, self._plot
        plots.name_axis(plot, "left", "Trial" if found.by_trial else "Row's start (s)")
        plots.name_axis(plot, "bottom", f"Time in {'trial' if found.by_trial else 'row'} (s)")
        plots.set_x(plot, 0, math.ceil(2 * found.width_s - 0.1) / 2 or 0.5)
        plot.setYRange(rows[0] - 0.6 * rows.step, rows[-1] + 0.6 * rows.step, padding=0)
        for curve, chosen in ((self.spikes, ~found.burst), (self.bursts, found.burst)):
            x, y = found.time_s[chosen], found.row[chosen]
            plots.set_segments(curve, x, y - 0.4 * rows.step, x, y + 0.4 * rows.step)
        self.caption.setText(counted(len(found.row), "spike"))


class IntervalsPanel(_CellPanel):
    name = "firing"
    title = "Firing"
    hint = "The cell's rate, CV and burst fraction appear here."
    redraws_hz = 2.0

    def __init__(self) -> None:
        super().__init__()
        self._plot = plots.add_plot(self.canvas, "Interval between spikes (ms)", "Intervals")
        self.histogram = plots.add_curve(self._plot, theme.SKY, fill=plots.tint(theme.SKY, 0.4))

    def draw_cell(self, view: View, cell: int) -> None:
        isis_s, train = recent_train(view.session, cell, view.time_s)
        isis_ms = 1e3 * isis_s
        most_ms = np.percentile(isis_ms, 90) if len(isis_ms) else 0
        range_ms = next((ms for ms in _ISI_RANGES_MS if ms > most_ms), _ISI_RANGES_MS[-1])
        counts, edges_ms = np.histogram(isis_ms, _ISI_BINS, (0, range_ms))
        plots.set_x(self._plot, 0, range_ms)
        self.histogram.setData(edges_ms.repeat(2), np.pad(counts.repeat(2), 1))
        plots.fit_y(self._plot, counts, at_least=(0, 5))
        said = f"{train.rate_hz:.1f} Hz, CV {train.cv:.2f}, BF {train.burst_fraction:.2f}"
        self.caption.setText(f"Last {RECENT_S:g} s: {said if train.spikes > 2 else 'too few'}")


class TrialRatePanel(_CellPanel):
    name = "response"
    title = "Response"
    hint = "The cell's mean rate through the trials appears here."

    def __init__(self) -> None:
        super().__init__()
        self._key = plots.Key(self.canvas)
        self._plot = plots.add_plot(self.canvas, "Time in trial (s)", "Rate (Hz)", 1)
        self.curves = [plots.add_curve(self._plot, colour, 2) for colour in theme.SERIES]

    def stamp(self, view: View) -> Hashable:
        return view.revision, view.live or view.end_s, len(view.session.log("cells"))

    def draw_cell(self, view: View, cell: int) -> None:
        if not (trials := usable(view.session.trials)):
            self.say(self.hint)
            return
        edges_s, rates_hz = rates_in_trials(view.session, trials, cell)
        for curve in self.curves:
            curve.setData((), ())
        for curve, rate_hz in zip(self.curves, rates_hz.values(), strict=False):
            curve.setData((edges_s[1:] + edges_s[:-1]) / 2, rate_hz)
        self._key.name(*(("―", c, n) for c, n in zip(theme.SERIES, rates_hz, strict=False) if n))
        plots.set_x(self._plot, 0, edges_s[-1])
        plots.fit_y(self._plot, *rates_hz.values(), at_least=(0, 10))
        cells = trials[-1].get("cells") or ()
        kinds = [f"{c['cell']}: {c['type']}" for c in cells if isinstance(c, dict) and "type" in c]
        self.caption.setText(".  ".join([counted(len(trials), "trial"), *kinds]))
