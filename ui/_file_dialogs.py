"""The system's file dialogs, and its file manager and browser."""

from pathlib import Path

from PyQt6.QtCore import QUrl
from PyQt6.QtGui import QDesktopServices
from PyQt6.QtWidgets import QFileDialog, QWidget


def choose_file(parent: QWidget, title: str, start: Path, kinds: str = "") -> Path | None:
    return _path(QFileDialog.getOpenFileName(parent, title, str(start), kinds)[0])


def choose_folder(parent: QWidget, title: str, start: Path) -> Path | None:
    return _path(QFileDialog.getExistingDirectory(parent, title, str(start)))


def choose_new_file(parent: QWidget, title: str, suggested: Path, kinds: str) -> Path | None:
    """The dialog asks before it lets a file be replaced."""
    return _path(QFileDialog.getSaveFileName(parent, title, str(suggested), kinds)[0])


def reveal(path: Path) -> bool:
    return QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))


def _path(chosen: str) -> Path | None:
    return Path(chosen) if chosen else None
