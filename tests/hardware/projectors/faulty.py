"""Stimuli that go wrong in the process that draws, which imports them from here."""

import os
import time
from dataclasses import dataclass

from stimuli import Blank, Stimulus


@dataclass(frozen=True)
class ClosesTheWindow(Blank):
    def uniforms(self, elapsed_s, position_mm):
        from PyQt6.QtCore import QTimer
        from PyQt6.QtGui import QGuiApplication

        QTimer.singleShot(0, QGuiApplication.topLevelWindows()[0].close)
        return super().uniforms(elapsed_s, position_mm)


@dataclass(frozen=True)
class UnplugsTheScreen(Blank):
    def uniforms(self, elapsed_s, position_mm):
        from PyQt6.QtCore import QTimer
        from PyQt6.QtGui import QGuiApplication

        app = QGuiApplication.instance()
        QTimer.singleShot(0, lambda: app.screenRemoved.emit(app.primaryScreen()))
        return super().uniforms(elapsed_s, position_mm)


@dataclass(frozen=True)
class NeedsToBeInTheBackground(Blank):
    """Asks what Qt's macOS plug-in asks before it activates a program and its window."""

    def uniforms(self, elapsed_s, position_mm):
        from PyQt6.QtGui import QGuiApplication

        assert os.environ["QT_MAC_DISABLE_FOREGROUND_APPLICATION_TRANSFORM"]
        assert QGuiApplication.topLevelWindows()[0].property("_q_showWithoutActivating")
        return super().uniforms(elapsed_s, position_mm)


@dataclass(frozen=True)
class Raises(Blank):
    def travel(self, elapsed_s):
        return 1 / 0


@dataclass(frozen=True)
class Slow(Blank):
    seconds: float = 0.05

    def travel(self, elapsed_s):
        time.sleep(self.seconds)
        return 0.0, 0.0


@dataclass(frozen=True)
class Misspelt(Stimulus):
    shader = "float luminance(vec2 mm) { return levle; }"
