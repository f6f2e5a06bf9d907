"""The voltage, with the threshold and the spikes that it found."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QCheckBox

from analysis.spikes import breaks
from rig._session import Rows, envelope
from rig._trackers.spikes import SPIKE_THRESHOLD, SessionSpikes, rows_between
from ui import _plots as plots
from ui import _theme as theme
from ui._model import View, latest_waveforms, threshold_at
from ui._panels._audio import Speaker
from ui._panels._electrode import ElectrodePanel
from ui._widgets import Elided, button, set_tip

SPIKE_KEY = (("●", theme.SKY, "spike"), ("▲", theme.ORANGE, "burst spike"))
_SPANS_S = (0.02, 0.1, 0.5, 1, 2, 5)


def _in_volts(plot: Any) -> None:
    plot.getAxis("left").enableAutoSIPrefix(True)
    plot.setLabel("left", "Voltage", units="V")


class ScopePanel(ElectrodePanel):
    name = "scope"
    title = "Voltage"
    hint = "The voltage appears here.\nPress Preview to see it before you record."

    def __init__(self) -> None:
        super().__init__()
        self.canvas = plots.canvas()
        self._key = plots.Key(self.canvas)
        self.plot = plots.add_plot(self.canvas, "", "", 1)
        _in_volts(self.plot)
        self.trace = plots.add_curve(self.plot, theme.MUTED)
        self.spikes = plots.add_dots(self.plot, theme.SKY, size=6)
        self.bursts = plots.add_dots(self.plot, theme.ORANGE, "t1", 8)
        self.unsorted = plots.add_dots(self.plot, theme.YELLOW, "x", 7)
        self.gaps = plots.add_curve(self.plot, theme.VERMILION, 4)
        self.recorded = plots.add_curve(self.plot, theme.PURPLE, 2)
        self.threshold = plots.Threshold(self.plot, self._set_threshold)
        plots.add_cursor(self.plot)
        set_tip(self.channel, "The channel to show")
        self.raw = QCheckBox("Raw")
        set_tip(self.raw, "Show the voltage as recorded, not as the threshold sees it")
        self.raw.toggled.connect(self.redraw)
        self.auto = button(
            "Auto",
            lambda: self._set_threshold(None),
            "Set the threshold from the noise. Or drag its line.",
            "small",
        )
        self.listen = button("Listen", self._toggle_sound, "Play this channel aloud", "small")
        self.listen.setCheckable(True)
        self.caption, self.span = Elided("muted"), plots.Span(self.redraw, _SPANS_S, 0.5)
        self.speaker: Speaker | None = None
        self.caption.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        tools = self.channel, self.raw, self.caption, self.auto, self.listen, self.span
        self.arrange(self.canvas, *tools)

    def begin(self, view: View) -> None:
        super().begin(view)
        known = self.filtered.voltage.learned(view.time_s).values()
        if known and all(own.membrane for own in known):
            self.raw.setChecked(True)

    def offered(self, voltage: SessionSpikes) -> Sequence[int]:
        return range(len(voltage.channels))

    def stamp(self, view: View) -> Hashable:
        return super().stamp(view), bool(self.threshold.held)

    def draw(self, view: View) -> None:
        voltage, trace, channel = self.filtered.voltage, self.filtered, self.channel.value
        speaker = self.speaker
        start_s, stop_s = self.span.frame(view, self.plot)
        electrode = voltage.roles[channel] == "electrode"
        filtered = electrode and not self.raw.isChecked()
        bins = max(int(self.plot.width()), 200)
        for tool in (self.raw, self.auto, self.listen):
            tool.setVisible(electrode)

        def work() -> tuple[Rows, Rows, bytes]:
            if filtered:
                times_s, volts = trace.between(channel, start_s, stop_s)
            else:
                times_s, every = voltage.read(start_s, stop_s)
                volts = every[channel]
            sound = speaker.sound(trace, channel, view.time_s) if speaker and electrode else b""
            return (*envelope(times_s - view.time_s, volts, bins), sound)

        def show(found: tuple[Rows, Rows, bytes]) -> None:
            self.trace.setData(*found[:2])
            if self.speaker:
                self.speaker.play(found[2])
            self._mark(view, channel, (start_s, stop_s), filtered)

        self.compute(work, show)

    def shut_down(self) -> None:
        super().shut_down()
        if self.speaker:
            self.speaker.close()

    def _mark(self, view: View, channel: int, span_s: tuple[float, float], filtered: bool) -> None:
        voltage = self.filtered.voltage
        levels = threshold_at(view.session, channel, view.time_s) if filtered else None
        self.threshold.show(levels[0] if levels else None)
        reach = (-1.5 * levels[0], 1.5 * levels[0]) if levels else ()
        if not self.threshold.line.moving:
            plots.fit_y(self.plot, self.trace.yData, at_least=reach)
        self.caption.setText(f"{1e3 * levels[0]:.3g} mV" if levels else "")
        electrode = channel in voltage.electrodes
        for item in (self.spikes, self.bursts, self.unsorted, self.gaps):
            item.setVisible(electrode)
        self.recorded.setVisible(bool(electrode and view.recorded))
        if not electrode:
            self._key.name()
            return
        low, high = self.plot.viewRange()[1]
        spikes = others = voltage.spikes(*span_s)
        if "unsorted" in view.session.streams:
            others = rows_between(view.session, "unsorted", *span_s)
        others = others[(others["channel"] == channel) & (others is not spikes)]
        spikes = spikes[spikes["channel"] == channel]
        groups = spikes[~spikes["burst"]], spikes[spikes["burst"]], others
        for dots, rows in zip((self.spikes, self.bursts, self.unsorted), groups, strict=True):
            # The raw trace has other heights, so there the marks stand in a row above it.
            above = np.full(len(rows), high - 0.03 * (high - low))
            dots.place(rows["time_s"] - view.time_s, rows["amplitude_v"] if filtered else above)
        gaps_s = np.reshape(breaks(voltage.marks_s(channel, *span_s)), (-1, 2))
        gaps_s = gaps_s[(gaps_s[:, 1] > span_s[0]) & (gaps_s[:, 0] < span_s[1])] - view.time_s
        under = low + 0.03 * (high - low)
        plots.set_segments(self.gaps, gaps_s[:, 0], under, gaps_s[:, 1], under)
        self._key.name(
            *SPIKE_KEY,
            *[("×", theme.YELLOW, "not counted")] * bool(len(others)),
            *[("―", theme.VERMILION, "gap")] * bool(len(gaps_s)),
            *[("|", theme.PURPLE, "earlier spike")] * bool(view.recorded),
        )
        if view.recorded:
            earlier = SessionSpikes(view.recorded)
            names, old = earlier.channels, earlier.spikes(*span_s)
            own = np.array(names)[old["channel"]] == voltage.channels[channel]
            times_s = old["time_s"][own] - view.time_s
            plots.set_segments(self.recorded, times_s, high - 0.06 * (high - low), times_s, high)

    def _set_threshold(self, threshold_v: float | None) -> None:
        self.changed.emit(SPIKE_THRESHOLD, {self.channel.currentText(): threshold_v})

    def _toggle_sound(self) -> None:
        if self.speaker:
            self.speaker.close()
        self.speaker = None
        if self.listen.isChecked():
            try:
                self.speaker = Speaker.open()
            except OSError as error:
                self.refused.emit(f"{error}.")
                self.listen.setChecked(False)
        self.redraw()


class WaveformsPanel(ElectrodePanel):
    name = "waveforms"
    title = "Waveforms"
    hint = "The latest spikes appear here, one over another."

    def __init__(self) -> None:
        super().__init__()
        canvas = plots.canvas()
        self._plot = plots.add_plot(canvas, "Time from peak (ms)", "")
        _in_volts(self._plot)
        self.spikes = plots.add_curve(self._plot, theme.SKY + "90")
        self.bursts = plots.add_curve(self._plot, theme.ORANGE + "90")
        self.caption = Elided("muted")
        self.arrange(canvas, self.channel, self.caption)

    def stamp(self, view: View) -> Hashable:
        return round(4 * view.time_s), view.revision, round(min(view.end_s, view.time_s))

    def draw(self, view: View) -> None:
        trace, channel = self.filtered, self.channel.value
        self.compute(
            lambda: latest_waveforms(trace, channel, view.time_s),
            lambda found: self._show(found, threshold_at(view.session, channel, view.time_s)),
        )

    def _show(self, found: tuple[Rows, Rows, Rows], levels: tuple[float, float] | None) -> None:
        times_s, volts, burst = found
        for curve, chosen in ((self.spikes, volts[~burst]), (self.bursts, volts[burst])):
            plots.set_rows(curve, 1e3 * times_s, chosen)
        plots.set_x(self._plot, 1e3 * times_s[0], 1e3 * times_s[-1])
        plots.fit_y(self._plot, volts)
        if len(volts) and levels and levels[1] > 0:
            ratio = np.median(np.abs(volts).max(axis=1)) / levels[1]
            self.caption.setText(f"Peak {ratio:.0f} × noise")
        else:
            self.caption.setText("No recent spikes")
