"""The optokinetic gain: of the motion under way, and against each factor."""

import math
from collections.abc import Hashable

import numpy as np

from rig._studies.optokinetic import FACTORS, LiveCurve, live_curve, live_gain
from ui import _plots as plots
from ui import _theme as theme
from ui._model import View, usable
from ui._panels._base import Panel
from ui._widgets import Choices, Elided, label


class GainPanel(Panel):
    name = "gain"
    title = "Gain"
    hint = "The eyes' gain, and its tuning curve, appear here as the stripes turn."

    def __init__(self) -> None:
        super().__init__()
        canvas = plots.canvas()
        self._key = plots.Key(canvas)
        self.plot = plots.add_plot(canvas, "", "Gain", 1)
        self.mean = plots.add_curve(self.plot, theme.TEXT, 2)
        self.eyes = (
            plots.add_dots(self.plot, theme.SKY),
            plots.add_dots(self.plot, theme.ORANGE, "s"),
        )
        self.factor = Choices(self.redraw, "The factor to plot the gain against")
        self.now, self.caption = label(""), Elided("muted")
        self.arrange(canvas, self.factor, self.now, self.caption)

    def begin(self, view: View) -> None:
        planned = view.session.manifest.get("planned_trials") or []
        levels = {name: len({abs(trial.get(name, 0)) for trial in planned}) for name in FACTORS}
        if sought := view.session.manifest["protocol"].get("vary"):
            levels[sought] = 2
        varied = sorted((name for name in levels if levels[name] > 1), key=lambda n: -levels[n])
        self.factor.offer({})
        self.factor.offer({name: FACTORS[name].split(" (")[0] for name in varied or FACTORS})

    def stamp(self, view: View) -> Hashable:
        return view.revision, round(2 * view.time_s)

    def draw(self, view: View) -> None:
        session, time_s, factor = view.session, view.time_s, self.factor.value
        trials = usable(session.trials, time_s)
        self.compute(
            lambda: (live_gain(session, time_s), live_curve(trials, factor)),
            lambda found: self._show(found[0], found[1], factor),
        )

    def _show(self, gain: float, curve: LiveCurve, factor: str) -> None:
        plots.name_axis(self.plot, "bottom", FACTORS[factor])
        for dots, gains in zip(self.eyes, curve.gains.T, strict=True):
            dots.place(curve.levels[np.isfinite(gains)], gains[np.isfinite(gains)])
        levels = np.unique(curve.levels)
        self.mean.setData(
            levels, np.array([np.nanmean(curve.gains[curve.levels == x]) for x in levels])
        )
        plots.set_x(self.plot, 0, 1.05 * levels.max(initial=0) or 1)
        plots.fit_y(self.plot, curve.gains.ravel(), at_least=(0, 0.5))
        self._key.name(("●", theme.SKY, "left"), ("■", theme.ORANGE, "right"))
        self.now.setText("" if math.isnan(gain) else f"Now {gain:.2f}")
        self.caption.setText(curve.caption)
