"""Any result of the trials against any of their factors."""

from collections.abc import Hashable
from pathlib import Path
from typing import Any

import numpy as np

from rig._contracts import censored_trials
from rig._session import open_session
from ui import _plots as plots
from ui import _theme as theme
from ui._model import Responses, Trial, View, axes_of, labelled, name_and_unit, responses, usable
from ui._panels._base import Panel
from ui._widgets import Choices, Elided, counted, label

_POINTS = 100
_SYMBOLS = (("o", "●"), ("t1", "▲"), ("s", "■"), ("d", "◆"), ("t", "▼"), ("star", "★"))


class ResultsPanel(Panel):
    name = "results"
    title = "Results"
    hint = "Each trial's result appears here as the run goes on."

    def __init__(self) -> None:
        super().__init__()
        canvas = plots.canvas()
        self._key = plots.Key(canvas)
        self.plot = plots.add_plot(canvas, "", "", 1)
        self.band = plots.add_curve(self.plot, theme.FAINT, fill=plots.tint(theme.TEXT, 0.15))
        self.fit = plots.add_curve(self.plot, theme.TEXT, 2)
        self.dots = [
            plots.add_dots(self.plot, colour, symbol, 8)
            for colour, (symbol, _) in zip(theme.SERIES, _SYMBOLS, strict=True)
        ]
        self.censored = plots.add_dots(self.plot, theme.MUTED, "x", 8)
        self.result = Choices(self.redraw, "The result to plot")
        self.factor = Choices(self.redraw, "The factor to plot it against")
        self.caption = Elided("muted")
        self.arrange(canvas, self.result, label("by", "muted"), self.factor, self.caption)

    def begin(self, view: View) -> None:
        self._others: dict[Path, list[Trial]] = {}
        self.result.offer({})
        self.factor.offer({})

    def stamp(self, view: View) -> Hashable:
        return view.revision, view.pooled

    def draw(self, view: View) -> None:
        session, axes = view.session, axes_of(view.session)
        if not (axes.results and session.manifest.get("planned_trials")):
            self.say(self.hint)
            return
        self.result.offer({key: name_and_unit(key)[0] for key in axes.results})
        self.factor.offer({key: name_and_unit(key)[0].lower() for key in axes.factors})
        x, y, own = self.factor.value, self.result.value, usable(censored_trials(session))

        def work() -> tuple[Responses, str, Any]:
            trials = [*own, *(trial for path in view.pooled for trial in self._trials(view, path))]
            found = responses(session, trials, x, y)
            levels = np.linspace(*found.x_range, _POINTS)
            said = counted(len(trials), "trial")
            if pooled := [path for path in view.pooled if self._others[path]]:
                from rig._analyze import unlike_in

                if unlike := unlike_in([session.path, *pooled]):
                    said += f" of sessions that differ in {' and '.join(unlike)}"
            return found, said, found.fit and found.fit.band and found.fit.band(levels)

        self.compute(work, lambda found: self._show(x, y, *found))

    def _trials(self, view: View, path: Path) -> list[Trial]:
        if path not in self._others:
            other = open_session(path)
            kinds = {s.manifest["protocol"].get("experiment") for s in (other, view.session)}
            self._others[path] = usable(censored_trials(other)) if len(kinds) == 1 else []
        return self._others[path]

    def _show(self, x: str, y: str, found: Responses, text: str, band: Any) -> None:
        plots.name_axis(self.plot, "bottom", labelled(x))
        plots.name_axis(self.plot, "left", labelled(y))
        self.plot.getAxis("bottom").setTicks([[*enumerate(found.levels)]] if found.levels else None)
        low, high = found.x_range
        margin = 0.5 if found.levels else 0.05 * (high - low) or 1
        plots.set_x(self.plot, low - margin, high + margin)
        for dots in (*self.dots, self.censored):
            dots.place()
        key = []
        for index, series in enumerate(found.series):
            index %= len(self.dots)
            (self.censored if series.censored else self.dots[index]).place(series.x, series.y)
            look = (
                ("×", theme.MUTED) if series.censored else (_SYMBOLS[index][1], theme.SERIES[index])
            )
            key += [(*look, series.label)] * bool(series.label)
        levels = np.linspace(low, high, _POINTS) if found.fit else np.empty(0)
        self.fit.setData(levels, found.fit.at(levels) if found.fit else levels)
        outline = (
            ([], []) if band is None else ([*levels, *levels[::-1]], [*band[0], *band[1][::-1]])
        )
        self.band.setData(*outline)
        self._key.name(*key, *([("―", theme.TEXT, found.fit.name)] if found.fit else []))
        plots.fit_y(self.plot, *(series.y for series in found.series), at_least=(0,))
        self.caption.setText(f"{found.fit.caption}; {text}" if found.fit else text)
