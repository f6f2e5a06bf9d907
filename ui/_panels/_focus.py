"""The sphere's position, and the rate, burst fraction and Fisher information against it."""

from collections.abc import Hashable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rig._session import Session, between, latest, open_session
from ui import _plots as plots
from ui import _theme as theme
from ui._model import View
from ui._panels._base import Panel
from ui._panels._scrolling import ScrollingPanel
from ui._widgets import Choices, Elided

if TYPE_CHECKING:
    from analysis.focus import FocusResult


class PositionPanel(ScrollingPanel):
    name = "position"
    title = "Sphere"
    hint = "The sphere's distance from the skin appears here.\nThe stage stays off in a preview."

    def __init__(self) -> None:
        super().__init__()
        self.lay_out("Distance (cm)", spans_s=(2, 5, 10, 30, 60), role="")
        self._commanded = plots.add_curve(self.plot, theme.FAINT)
        self.distance = plots.add_curve(self.plot, theme.GREEN)

    def draw(self, view: View) -> None:
        if (now := latest(view.session, "stage", view.time_s)) is None:
            self.say(self.hint)
            return
        rows = between(view.session.array("stage"), *self.span.frame(view, self.plot))
        plots.set_trace(self.distance, rows["time_s"] - view.time_s, rows["distance_cm"])
        plots.set_trace(self._commanded, rows["time_s"] - view.time_s, rows["commanded_cm"])
        far_cm = view.session.manifest["protocol"].get("far_cm", 1.0)
        plots.fit_y(self.plot, self.distance.yData, at_least=(0, far_cm))
        self.caption.setText(
            f"{now['distance_cm']:.2f} cm, {'moving' if now['moving'] else 'still'}"
        )


class _Readout:
    """It has sessions of its own, because it runs on the panel's thread."""

    def __init__(self) -> None:
        self._sessions: dict[Path, Session] = {}
        self._readout: Any = None

    def update(self, paths: list[Path]) -> tuple[list["FocusResult"], float]:
        """The results, and the burst fraction's threshold."""
        from rig._studies.focus import FocusReadout, has_sweeps

        self._readout = self._readout or FocusReadout()
        self._sessions = {path: self._sessions.get(path) or open_session(path) for path in paths}
        results = self._readout.update([*filter(has_sweeps, self._sessions.values())])
        return results, self._readout.population.settings.burst_threshold


class FocusPanel(Panel):
    name = "focus"
    title = "Focus"
    hint = "Rate, burst fraction and Fisher information appear here after the first trial."

    def __init__(self) -> None:
        super().__init__()
        canvas = plots.canvas()
        plots.Key(canvas, 3).name(
            ("■", theme.GREEN, "focal point's interval"),
            ("■", theme.ORANGE, "BF interval"),
            ("- -", theme.MUTED, "BF from the rate alone; Poisson form, scaled"),
        )
        names = ("Rate (Hz)", "Burst fraction", "i_F (Hz/cm²)")
        self._plots = [
            plots.add_plot(canvas, "Distance (cm)", n, 1, i) for i, n in enumerate(names)
        ]
        rate, burst, fisher = self._plots
        fisher.setLabel("left", "i<sub>F</sub> (Hz/cm²)")
        shades = zip(self._plots, (theme.GREEN, theme.ORANGE, theme.GREEN), strict=True)
        self._bands = [plots.add_bars(plot, colour, 0.25) for plot, colour in shades]
        self.rate = plots.add_curve(rate, theme.SKY, 2)
        self.burst_fraction = plots.add_curve(burst, theme.ORANGE, 2)
        self._level = plots.add_curve(burst, theme.FAINT, dashed=True)
        self._from_rate = plots.add_curve(burst, theme.MUTED, dashed=True)
        self._poisson = plots.add_curve(fisher, theme.MUTED, dashed=True)
        self.fisher = plots.add_curve(fisher, theme.GREEN, 2)
        burst.setYRange(0, 1, padding=0.04)
        self.condition, self.caption = Choices(self.redraw, "The sweeps to show"), Elided()
        self.results: list[FocusResult] = []
        self.arrange(canvas, self.condition, self.caption)

    def end(self) -> None:
        self._readout, self.results = _Readout(), []

    def stamp(self, view: View) -> Hashable:
        behind = not (view.live or view.session.finished) and round(view.end_s)
        return view.revision, view.pooled, behind

    def draw(self, view: View) -> None:
        readout, paths = self._readout, [*view.pooled, view.session.path]
        self.compute(lambda: readout.update(paths), lambda found: self._show(*found))

    def _show(self, results: list["FocusResult"], threshold: float) -> None:
        self.results = results
        if not results:
            self.say(self.hint)
            return
        self.condition.offer({result.condition: result.condition.label for result in results})
        result = results[self.condition.currentIndex()]
        far_cm = result.condition.far_cm
        self.rate.setData(result.distance_cm, result.rate_hz)
        self.fisher.setData(result.distance_cm, result.fisher)
        self._poisson.setData(result.distance_cm, result.fisher_poisson / result.decoding_window_s)
        self.burst_fraction.setData(
            result.burst_edges_cm.repeat(2)[1:-1], result.burst_fraction.repeat(2)
        )
        centres_cm = (result.burst_edges_cm[1:] + result.burst_edges_cm[:-1]) / 2
        self._from_rate.setData(centres_cm, result.rate_null.burst_fraction)
        self._level.setData([0, far_cm], [threshold, threshold])
        focal_cm = result.focal_point.ci_cm if result.focal_point.distance_cm else None
        for band, interval_cm in zip(
            self._bands, (focal_cm, result.burst_interval_cm, focal_cm), strict=True
        ):
            band.place(*np.reshape(interval_cm or (), (2, -1)))
        for plot in self._plots:
            plots.set_x(plot, 0, far_cm)
        plots.fit_y(self._plots[0], result.rate_hz, at_least=(0,))
        plots.fit_y(self._plots[2], result.fisher, self._poisson.yData, at_least=(0,))
        said = result.headline.removeprefix(f"{result.condition.label}, ")
        self.caption.setText(f"{result.cells} cells, {said}" if result.cells > 1 else said)
