"""Each free fish's results in its own trials, against the level that it was shown."""

from collections.abc import Hashable

import numpy as np

from rig._contracts import studies
from rig._trackers.fish import own_results
from ui import _plots as plots
from ui import _theme as theme
from ui._model import View, labelled
from ui._panels._base import Panel
from ui._widgets import Choices, Elided, counted

_MOST_TICKS = 8
_RESULTS = {
    "towards_fraction": "Turns to the side",
    "bout_rate_hz": "Bout rate (Hz)",
    "escape_fraction": "Escapes",
    "away_fraction": "Escapes away",
    "escape_latency_s": "Escape latency (s)",
}


class FishTrialsPanel(Panel):
    name = "fish-trials"
    title = "Each fish"
    hint = "Each fish's results appear here as its own trials end."

    def __init__(self) -> None:
        super().__init__()
        canvas = plots.canvas()
        self.plot = plots.add_plot(canvas, "", "")
        self.lines = plots.add_curve(self.plot, theme.FAINT)
        self.dots = plots.add_dots(self.plot, theme.SKY, size=5)
        self.mean = plots.add_curve(self.plot, theme.TEXT, 2)
        self.means = plots.add_dots(self.plot, theme.TEXT, size=9)
        self.result = Choices(self.redraw, "The result to plot")
        self.caption = Elided("muted")
        self.arrange(canvas, self.result, self.caption)

    def begin(self, view: View) -> None:
        experiment = view.session.manifest["protocol"].get("experiment")
        axes = (study.axes[experiment] for study in studies() if experiment in study.axes)
        self._factor, first = next(axes, ("level", "towards_fraction"))
        own = {name: labelled(name) for name in own_results(view.session)}
        self._results = own | _RESULTS
        self.result.offer(self._results, next(iter(own), first))

    def stamp(self, view: View) -> Hashable:
        return int(view.time_s), view.revision

    def draw(self, view: View) -> None:
        session, name = view.session, self.result.value
        if "fish_missed" not in session.streams or not len(rows := session.array("fish_trials")):
            self.say(self.hint)
            return
        excluded = [trial["trial"] for trial in session.trials if trial["excluded"]]
        rows = rows[rows["complete"] & (rows["tracked_s"] > 0) & ~np.isin(rows["trial"], excluded)]
        values = rows["bouts"] / rows["tracked_s"] if name == "bout_rate_hz" else rows[name]
        known = np.isfinite(values)
        levels, column = np.unique(rows["level"], return_inverse=True)
        fish, row = np.unique(rows["fish"], return_inverse=True)
        sums, counts = np.zeros((2, len(fish), len(levels)))
        np.add.at(sums, (row[known], column[known]), values[known])
        np.add.at(counts, (row[known], column[known]), 1)
        with np.errstate(invalid="ignore"):
            each = sums / counts
            mean = np.nansum(each, axis=0) / (counts > 0).sum(axis=0)
        low, high = (levels[0], levels[-1]) if len(levels) else (0, 1)
        span = high - low or abs(high) or 1
        x = levels + span * 0.02 * np.linspace(-1, 1, len(fish))[:, None] * (len(fish) > 1)
        gap = np.full((len(fish), 1), np.nan)
        across, up = (np.hstack([part, gap]).ravel() for part in (x, each))
        self.lines.setData(across, up)
        self.dots.place(x.ravel(), each.ravel())
        self.mean.setData(levels[np.isfinite(mean)], mean[np.isfinite(mean)])
        self.means.place(levels, mean)
        plots.set_x(self.plot, low - 0.15 * span, high + 0.15 * span)
        top = np.nanmax(each, initial=1 if name.endswith("fraction") else 1e-3)
        self.plot.setYRange(np.nanmin(each, initial=0), top, padding=0.06)
        ticks = [[(level, f"{level:g}") for level in levels.tolist()]]
        self.plot.getAxis("bottom").setTicks(ticks if len(levels) <= _MOST_TICKS else None)
        plots.name_axis(self.plot, "bottom", labelled(self._factor))
        plots.name_axis(self.plot, "left", self._results[name])
        missed = len(session.array("fish_missed"))
        said = f"{counted(len(rows), 'trial')} of {len(fish)} fish, and their mean"
        self.caption.setText(said + f".  {missed} missed" * bool(missed))
