"""The sorted cells: their clusters and templates, and the operator's edits of them."""

from collections.abc import Hashable

from rig._trackers.spikes import CELL_EDITS
from ui import _plots as plots
from ui import _theme as theme
from ui._model import Clusters, View, clusters_at
from ui._panels._electrode import ElectrodePanel
from ui._widgets import Choices, boxed, button, column, entry, row


class CellsPanel(ElectrodePanel):
    name = "cells"
    title = "Cells"
    hint = "Each cell's cluster and template appear here."

    def __init__(self) -> None:
        super().__init__()
        canvas = plots.canvas()
        self._key = plots.Key(canvas, 2)
        self._scatter = plots.add_plot(canvas, "Height (mV)", "Shape (mV)", 1)
        self._shapes = plots.add_plot(canvas, "Time from peak (ms)", "mV", 1, 1)
        colours = (theme.MUTED, *theme.SERIES)
        self.dots = [plots.add_dots(self._scatter, colour, size=4) for colour in colours]
        self.templates = [plots.add_curve(self._shapes, colour, 2) for colour in colours]
        self.cell = Choices(self.redraw, "The cell to change")
        self.new_name = entry(hint="Rename", tip="Type the cell's new name, and press Enter")
        self.new_name.returnPressed.connect(self._rename)
        self.merge = Choices(
            self._merge, "Count this cell's spikes, earlier ones too, as another's"
        )
        self.split = button(
            "Split",
            lambda: self._edit("split"),
            "Undo this cell's merges, or cut its cluster in two from now on",
            "small",
        )
        self.discard = button(
            "Discard",
            lambda: self._edit(self.discard.text().lower()),
            "Leave this cell out of every readout, or take it back",
            "small",
        )
        self.sort = button(
            "Sort by shape",
            lambda: self.changed.emit("spikes.sort", True),
            "Detect the recording again, and separate its cells",
            "small",
        )
        edits = row(self.merge, self.split, self.discard, self.sort, None, margins=3)
        self.arrange(
            boxed(column(edits, canvas, spacing=0)), self.channel, self.cell, self.new_name
        )

    def stamp(self, view: View) -> Hashable:
        edits = len(view.session.log("cells")), len(view.session.log("learned"))
        return round(view.time_s), round(min(view.end_s, view.time_s)), edits

    def draw(self, view: View) -> None:
        trace, channel = self.filtered, self.channel.value
        voltage = trace.voltage
        own = [
            e for e in voltage.roster.entries if e["channel"] == channel and e.get("into") is None
        ]
        gone = {entry["name"] for entry in own if entry.get("discarded")}
        names = [entry["name"] for entry in own]
        self.cell.offer({name: name + " (discarded)" * (name in gone) for name in names})
        others = [name for name in names if name != self.cell.value and name not in gone]
        self.merge.offer({None: "Merge into…"} | {name: name for name in others}, None)
        self.merge.setEnabled(bool(others) and self.cell.value not in gone)
        self.discard.setText("Restore" if self.cell.value in gone else "Discard")
        self.split.setVisible(voltage.settings.sort or len(voltage.roster.entries) > len(names))
        self.sort.setVisible(not (voltage.settings.sort or view.live))
        self.compute(lambda: clusters_at(view.session, trace, channel, view.time_s), self._show)

    def _show(self, found: Clusters) -> None:
        # The first colour is for what is not counted, and the others go round.
        series = len(theme.SERIES)
        colours = (found.cells % series + 1) * (found.cells >= 0)
        for index, (dots, curve) in enumerate(zip(self.dots, self.templates, strict=True)):
            dots.place(*1e3 * found.points_v[colours == index].T)
            own = [v for cell, v in found.templates_v if (cell % series + 1) * (cell >= 0) == index]
            plots.set_rows(curve, 1e3 * found.times_s, [1e3 * shape_v for shape_v in own])
        heights_mv, shapes_mv = 1e3 * found.points_v.T
        plots.set_x(self._scatter, 0, float(f"{1.3 * heights_mv.max(initial=1e-9):.2g}"))
        plots.fit_y(self._scatter, shapes_mv)
        plots.set_x(self._shapes, 1e3 * found.times_s[0], 1e3 * found.times_s[-1])
        plots.fit_y(self._shapes, *(1e3 * shape_v for _, shape_v in found.templates_v))
        names = [("●", theme.SERIES[n % series], name) for n, name in enumerate(found.names)]
        self._key.name(*names, *[("●", theme.MUTED, "not counted")] * bool((colours == 0).any()))

    def _edit(self, action: str, to: str | None = None) -> None:
        if self.cell.value is not None:
            self.changed.emit(CELL_EDITS, {"action": action, "cell": self.cell.value, "to": to})

    def _merge(self) -> None:
        if self.merge.value is not None:
            self._edit("merge", self.merge.value)
        self.redraw()

    def _rename(self) -> None:
        self._edit("rename", self.new_name.text())
        self.new_name.clear()
        self.new_name.clearFocus()
