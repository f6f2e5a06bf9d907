"""The window on the projector."""

import os
import sys
import time

from PyQt6.QtCore import QEvent, QRect, QSize, Qt, qInstallMessageHandler
from PyQt6.QtGui import QCursor, QGuiApplication, QKeyEvent, QOpenGLContext, QSurface, QWindow

from hardware._devices import DeviceError
from hardware._projectors._opengl_options import OpenGlOptions
from hardware._projectors._renderer import surface_format
from hardware._projectors._screens import choose_screen
from hardware._system import stay_awake

_EXPOSE_TIMEOUT_S = 20.0


def application(settings: OpenGlOptions) -> QGuiApplication:
    """Qt, set up so that a pixel of the window is a pixel of the projector."""
    os.environ["QT_ENABLE_HIGHDPI_SCALING"] = "0"
    for name in ("QT_SCALE_FACTOR", "QT_SCREEN_SCALE_FACTORS"):
        os.environ.pop(name, None)
    if not settings.allow_primary_screen:  # Or macOS would give this process the keyboard.
        os.environ["QT_MAC_DISABLE_FOREGROUND_APPLICATION_TRANSFORM"] = "1"
    stay_awake()  # Nobody touches the mouse for hours.
    qInstallMessageHandler(_print_unless_about_a_shader)
    return QGuiApplication(["fishrig"])


def _print_unless_about_a_shader(kind: object, context: object, message: str | None) -> None:
    """Qt prints the whole source of a bad shader, which would bury our own message."""
    if message and not message.startswith(("QOpenGLShader", "*** Problematic")):
        print(message, file=sys.stderr)


class StimulusWindow(QWindow):
    """Open, with its context current, once made.

    It is a bare QWindow because a QOpenGLWindow also swaps whenever Qt sees fit, which would
    put frames on the screen that the log knows nothing of.
    """

    def __init__(self, app: QGuiApplication, settings: OpenGlOptions) -> None:
        screens = sorted(app.screens(), key=lambda screen: screen is not app.primaryScreen())
        allowed = settings.allow_primary_screen or settings.window_px is not None
        number = choose_screen([screen.name() for screen in screens], settings.screen, allowed)
        screen = screens[number]
        super().__init__(screen)
        self.screen_name = screen.name()
        stated_hz = screen.refreshRate() if screen.refreshRate() > 1 else 60.0
        self.refresh_hz = settings.refresh_hz or stated_hz
        self._app = app
        self._fault = ""
        self._closes_on_escape = number == 0 and settings.window_px is None
        app.screenRemoved.connect(lambda gone: self._unplugged() if gone is screen else None)

        self.setTitle("fishrig stimulus")
        self.setSurfaceType(QSurface.SurfaceType.OpenGLSurface)
        self.setFormat(surface_format())
        # The keyboard stays with the operator's window, where Esc stops the run.
        self.setFlag(Qt.WindowType.WindowDoesNotAcceptFocus, not self._closes_on_escape)
        self.setProperty("_q_showWithoutActivating", not self._closes_on_escape)
        if settings.window_px is None:
            self.setFlag(Qt.WindowType.FramelessWindowHint)
            self.setFlag(Qt.WindowType.WindowStaysOnTopHint)
            self.setCursor(QCursor(Qt.CursorShape.BlankCursor))
            self.setGeometry(screen.geometry())
            self.showFullScreen()
        else:
            place = QRect(screen.geometry().topLeft(), QSize(*settings.window_px))
            place.moveCenter(screen.availableGeometry().center())
            self.setGeometry(place)
            self.showNormal()

        deadline_s = time.monotonic() + _EXPOSE_TIMEOUT_S
        while not self.poll() and time.monotonic() < deadline_s:
            time.sleep(0.005)
        if not self.isExposed():
            raise DeviceError(
                f'The projector\'s window did not appear on "{self.screen_name}". Check that the '
                "screen is on and unlocked."
            )
        self._context = QOpenGLContext(self)
        self._context.setFormat(self.requestedFormat())
        if self._context.create():  # If not, the renderer says what is missing.
            self._context.makeCurrent(self)

    def size_px(self) -> tuple[int, int]:
        ratio = self.devicePixelRatio()
        return round(self.width() * ratio), round(self.height() * ratio)

    def poll(self) -> bool:
        """Handles the desktop's events, and returns whether the window can be seen."""
        self._app.processEvents()
        if self._fault:
            raise DeviceError(self._fault)
        return self.isExposed()

    def swap(self) -> None:
        self._context.swapBuffers(self)
        self._context.makeCurrent(self)

    def event(self, a0: QEvent | None) -> bool:
        if a0 is not None and a0.type() == QEvent.Type.Close and not self._fault:
            self._fault = "The projector's window was closed. Leave it open during a run."
        return super().event(a0)

    def keyPressEvent(self, a0: QKeyEvent | None) -> None:
        if self._closes_on_escape and a0 is not None and a0.key() == Qt.Key.Key_Escape:
            self.close()

    def _unplugged(self) -> None:
        self.hide()  # Or the desktop would move the stimulus onto the operator's screen.
        self._fault = (
            f'The projector\'s screen "{self.screen_name}" was disconnected. Check its cable and '
            "its power."
        )
