"""Each recorded cell's graded response to a trial."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from ui import _plots as plots
from ui import _theme as theme
from ui._model import View, usable
from ui._panels._base import Panel


class PotentialsPanel(Panel):
    name = "potentials"
    title = "Potentials"
    hint = "Each cell's response to the last trial appears here."

    def __init__(self) -> None:
        super().__init__()
        canvas = plots.canvas()
        plots.Key(canvas).name(("―", theme.SKY, "last trial"), ("―", theme.FAINT, "those before"))
        self._plot = plots.add_plot(canvas, "Cell", "Response (mV)", 1)
        self._earlier = plots.add_curve(self._plot, theme.FAINT)
        self.last = plots.add_curve(self._plot, theme.SKY, 2)
        self._dots = plots.add_dots(self._plot, theme.SKY)
        self.arrange(canvas)

    def stamp(self, view: View) -> Hashable:
        return view.revision, view.trials_ended

    def draw(self, view: View) -> None:
        trials = usable(view.session.trials, view.time_s)
        profiles: list[Any] = [t["potentials_mv"] for t in trials if t.get("potentials_mv")][-20:]
        if not profiles:
            self.say(self.hint)
            return
        names = list(profiles[-1])
        values_mv = np.array([[*map(one.get, names), None] for one in profiles], float)
        places = np.arange(len(names) + 1.0)
        self._earlier.setData(np.tile(places, len(profiles) - 1), values_mv[:-1].ravel())
        self.last.setData(places, values_mv[-1])
        self._dots.place(places[:-1], values_mv[-1, :-1])
        self._plot.getAxis("bottom").setTicks([[*enumerate(names)]])
        plots.set_x(self._plot, -0.5, len(names) - 0.5)
        plots.fit_y(self._plot, values_mv, at_least=(0,))
