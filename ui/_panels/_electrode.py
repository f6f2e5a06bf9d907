"""The base of the panels that show one electrode."""

from collections.abc import Sequence
from typing import Any

from rig._trackers.spikes import SessionSpikes
from ui._model import FilteredTrace, View
from ui._panels._base import Panel
from ui._widgets import Choices


class ElectrodePanel(Panel):
    """`filtered` is the session's voltage, and `channel` the operator's choice."""

    def __init__(self) -> None:
        super().__init__()
        self.channel = Choices(self.redraw, "The electrode")

    def begin(self, view: View) -> None:
        voltage = SessionSpikes(view.session)
        self.channel.offer({index: voltage.channels[index] for index in self.offered(voltage)})
        self.filtered: Any = FilteredTrace(voltage)

    def offered(self, voltage: SessionSpikes) -> Sequence[int]:
        return voltage.electrodes

    def end(self) -> None:
        self.filtered = None
