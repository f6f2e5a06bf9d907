"""The status bar: whether the devices and the loop are keeping up, and any long work."""

from PyQt6.QtWidgets import QLabel, QStatusBar

from ui import _widgets as w
from ui._jobs import JobBar
from ui._model import RECENT_S, WindowModel, health


class StatusBar(QStatusBar):
    def __init__(self, model: WindowModel, jobs: JobBar) -> None:
        super().__init__()
        self._model = model
        self.figures: dict[str, QLabel] = {}
        self._row = w.row(None, spacing=18)
        self._row.setContentsMargins(8, 0, 0, 0)
        holder = w.boxed(self._row)
        holder.setMinimumSize(10, jobs.sizeHint().height())
        w.set_tip(holder, f"Losses count from the start; the rest is over the last {RECENT_S:g} s.")
        self.addWidget(holder, 1)
        self.addPermanentWidget(jobs)
        self.setSizeGripEnabled(False)

    def refresh(self) -> None:
        session = self._model.session
        found = health(session, self._model.time_s) if session else {}
        for name, figure in found.items():
            if name not in self.figures:
                self.figures[name] = w.label()
                self._row.insertWidget(len(self.figures) - 1, self.figures[name])
            self.figures[name].setText(f"{'⚠ ' * figure.bad}{name} {figure.text}")
            w.set_role(self.figures[name], "error" if figure.bad else "muted")
        for name, shown in self.figures.items():
            shown.setVisible(name in found)
