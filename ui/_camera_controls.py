"""The Camera tab: exposure, gain, rate and region, beside what they do to the picture."""

import contextlib
import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from PyQt6.QtWidgets import QGridLayout, QLineEdit, QWidget

from analysis import InputError
from rig._config import kind_of
from rig._contracts import Picture
from ui import _plots as plots
from ui import _theme as theme
from ui import _widgets as w
from ui._model import BINS, CONTROLS, CameraTuner, box_around_animal, labelled, quality
from ui._run_commands import Commands, command

_FACTOR = 1.25  # A step of exposure or rate. A step of gain is 1.
_MUCH_SATURATED = 0.001
_FOCUS = "Turn the lens until this is highest. It compares pictures of one scene only."


class CameraControls(QWidget):
    """`panels` gives the workspace's, of which a camera's shows the region."""

    def __init__(self, commands: Commands, panels: Callable[[], Mapping[str, Any]]) -> None:
        super().__init__()
        self._commands, self.notices, self._panels = commands, commands.notices, panels
        self.tuner = CameraTuner(commands.model)
        self._settings: Any = None
        self._measured: Picture | None = None
        self._best, self._best_of = 0.0, object()
        self.camera = w.Choices(self._show_choice, "The camera to adjust", 6)
        self.state = w.label(role="muted", wrap=True)
        self.inputs: dict[str, QLineEdit] = {}
        self.steps: dict[tuple[str, int], QWidget] = {}
        self._rows: dict[str, list[QWidget]] = {}
        grid = QGridLayout()
        grid.setSpacing(4)
        for line, name in enumerate(CONTROLS):
            box = self.inputs[name] = w.entry(tip="Enter applies it. Blank: the rig file's value")
            box.editingFinished.connect(functools.partial(self._typed, name))
            for way, sign in ((-1, "−"), (1, "+")):
                step = functools.partial(self._step, name, way)
                self.steps[name, way] = w.button(sign, step, role="small")
            title = w.label(labelled(name), "muted")
            self._rows[name] = [title, box, self.steps[name, -1], self.steps[name, 1]]
            for place, widget in enumerate(self._rows[name]):
                grid.addWidget(widget, line, place)
        self.region = w.label(role="muted")
        draw = w.button("Draw", self._draw, "Drag the box and its corners on the picture", "small")
        fit = w.button("Fit to larva", self._fit, "With room for it to move", "small")
        self.crop = w.button("Crop", self._crop, "Use only what is in the box", "small")
        whole = w.button("Whole", lambda: self._crop(whole=True), "Use the whole sensor", "small")
        self._cropping = w.boxed(
            w.column(self.region, w.row(draw, fit, self.crop, whole, spacing=4))
        )
        canvas = plots.canvas()
        canvas.setMinimumHeight(7 * self.fontMetrics().height())
        canvas.setMaximumHeight(14 * self.fontMetrics().height())
        plot = plots.add_plot(canvas, "Brightness (% of full scale)", "")
        plot.hideAxis("left")
        plot.setRange(xRange=(-3, 103), yRange=(0, 1.05), padding=0)
        self.histogram = plots.add_curve(plot, theme.SKY, 2)
        self.saturation, self.focus = w.label(), w.label()
        w.set_tip(self.focus, _FOCUS)
        w.set_tip(canvas, "How many pixels have each brightness, on a logarithmic scale")
        self.save = w.button("Save to the rig", self._save, "Write these settings into its file")
        self._controls = w.boxed(w.column(grid, self._cropping))
        layout = w.column(self.camera, self.state, self._controls, margins=8)
        layout.addWidget(canvas, 100)
        layout.addLayout(w.column(self.saturation, self.focus, w.row(self.save, None)))
        layout.addStretch(1)
        self.setLayout(layout)
        commands.chosen.connect(self._show_choice)

    def follow(self) -> None:
        """For each frame of the window, whichever tab is in front."""
        if (refusal := self.tuner.poll()) is not None:
            self._commands.reconsider()
            if refusal:
                self.notices.say("refusal", refusal)
        for name, panel in self._panels().items():
            if name.partition(":")[0] == "camera":
                panel.adjusting(self.isVisible() and panel is self._panel)

    def refresh(self) -> None:
        commands, facts, settings = self._commands, self.tuner.facts, self._settings
        self._controls.setEnabled(commands.can_start)
        self._cropping.setEnabled(bool(facts))
        self.crop.setEnabled(bool(self._panel and self._panel.proposed))
        self.save.setEnabled(commands.can_start and bool(self.tuner.changes))
        self.state.setText(self._state(facts))
        for name, box in self.inputs.items():
            if not box.isModified():
                value = facts.get(name, getattr(settings, name, None))
                w.set_text(box, "" if value is None else f"{value:.4g}")
        size = "{width_px} × {height_px} pixels".format_map(facts) if facts else ""
        self.region.setText(f"Region: {size}" if size else "Region")
        self._measure(commands.model.pictures.get(self.tuner.device))

    @property
    def _panel(self) -> Any:
        device = self.tuner.device
        return self._panels().get("camera" if device == "camera" else f"camera:{device}")

    def _state(self, facts: Mapping[str, Any]) -> str:
        mode = self._commands.model.mode
        if self._settings is None:
            return "This rig and protocol use no camera."
        if mode == "run":
            return "The camera stays as it is during a run."
        if mode != "preview":
            return "Press Preview, to see what a change does."
        return f"{facts['model']}. Changes carry into the run." if facts else "Opening the camera…"

    def _show_choice(self) -> None:
        forecast, devices = self._commands.forecast, {}
        with contextlib.suppress(InputError):
            devices = self._commands.model.choice.load_rig().config.devices
        used = [name for name in devices if not forecast or name in forecast.devices]
        self.camera.offer({name: name for name in used if kind_of(name) == "camera"})
        self.camera.setVisible(self.camera.count() > 1)
        self.tuner.device = self.camera.value or "camera"
        self._settings = devices.get(self.camera.value)
        for name, widgets in (*self._rows.items(), ("region", [self._cropping])):
            for widget in widgets:
                widget.setVisible(hasattr(self._settings, name))

    def _measure(self, picture: Picture | None) -> None:
        model = self._commands.model
        if picture is None or not model.live:
            self.histogram.setData((), ())
            self.saturation.clear()
            self.focus.clear()
        elif picture is not self._measured:
            found, scene = quality(picture.pixels), (model.plan and model.plan.folder, self._panel)
            self._best = max(found.focus, self._best if scene == self._best_of else 0.0)
            self._measured, self._best_of = picture, scene
            heights = np.log1p(found.histogram * picture.pixels.size)
            edges = np.repeat(np.linspace(0, 100, BINS + 1), 2)
            self.histogram.setData(edges, np.pad(np.repeat(heights / heights.max(), 2), 1))
            share = f"{100 * found.saturated:.3g}% of pixels, in red" if found.saturated else "none"
            self.saturation.setText(f"Saturated: {share}")
            w.set_role(self.saturation, "error" * (found.saturated > _MUCH_SATURATED))
            self.focus.setText(f"Focus: {found.focus:.2f} (best so far {self._best:.2f})")

    def _typed(self, name: str) -> None:
        if (box := self.inputs[name]).isModified():
            box.setModified(False)
            self._set(name, box.text().strip().replace(",", "."))

    def _step(self, name: str, way: int) -> None:
        """From what was last asked for, since a camera may round a small step away."""
        asked = getattr(self._settings, name)
        now = self.tuner.facts.get(name) if asked is None else asked
        if now is not None:
            self._set(name, f"{now + way if name.startswith('gain') else now * _FACTOR**way:.3g}")

    @command
    def _set(self, name: str, text: str) -> None:
        try:
            value = float(text) if text else None
        except ValueError:
            value = math.nan
        if value is not None and not math.isfinite(value):
            raise InputError(f"{text!r} is not a number. Give it without its unit.")
        self.tuner.set(name, value)
        self._commands.reconsider()

    def _draw(self) -> None:
        width, height = (self.tuner.facts.get(side, 0) for side in ("width_px", "height_px"))
        if panel := self._panel:
            panel.propose(
                None if panel.proposed else (width / 8, height / 8, width * 0.75, height * 0.75)
            )

    @command
    def _fit(self) -> None:
        if self._panel and (picture := self._commands.model.pictures.get(self.tuner.device)):
            self._panel.propose(box_around_animal(picture))

    @command
    def _crop(self, *, whole: bool = False) -> None:
        self.tuner.crop(None if whole else self._panel.proposed)
        self._commands.reconsider()

    @command
    def _save(self) -> None:
        path = self.tuner.save()
        self._commands.settings.setValue("rig", str(path))
        self._commands.reconsider()
        self.notices.say("info", f"Saved the camera's settings in {path}")
