"""The dark theme. Data colours are Okabe and Ito's, which colour-blind readers can tell apart."""

import pyqtgraph as pg
from PyQt6.QtGui import QColor, QPalette
from PyQt6.QtWidgets import QApplication

BACKGROUND, SURFACE, RAISED, BORDER = "#101317", "#181c22", "#252b34", "#39414d"
TEXT, MUTED, FAINT = "#dde2e9", "#98a2b0", "#5d6673"
SKY, ORANGE, GREEN, PURPLE = "#56B4E9", "#E69F00", "#1FB58A", "#CC79A7"
YELLOW, VERMILION, BLUE = "#F0E442", "#F0742A", "#0072B2"
RED, ERROR = "#C62828", "#ff9580"
SERIES = (SKY, ORANGE, GREEN, PURPLE, YELLOW, VERMILION)

_STYLE = f"""
QToolTip {{ background: {RAISED}; color: {TEXT}; border: 1px solid {BORDER}; padding: 4px; }}
QMainWindow::separator {{ background: {BACKGROUND}; width: 5px; height: 5px; }}
QSplitter::handle {{ background: {BACKGROUND}; }}
QDockWidget::title {{ background: {RAISED}; padding: 4px 8px; }}
QLabel[role="muted"] {{ color: {MUTED}; }}
QLabel[role="error"] {{ color: {ERROR}; }}
QLabel[role="heading"] {{ color: {SKY}; font-weight: bold; padding-top: 4px; }}
QLabel[role="title"] {{ font-weight: bold; font-size: 11pt; }}
QPushButton {{
    background: {RAISED}; border: 1px solid {BORDER}; border-radius: 4px; padding: 4px 10px;
}}
QPushButton:hover, QPushButton:focus {{ border-color: {SKY}; }}
QPushButton:pressed, QPushButton:checked {{ background: #1d4560; border-color: {SKY}; }}
QPushButton[role="primary"] {{ background: {BLUE}; border-color: {BLUE}; color: white; }}
QPushButton[role="menu"] {{ padding-right: 18px; }}
QPushButton::menu-indicator {{ subcontrol-position: right center; right: 5px; }}
QPushButton[role="small"] {{ padding: 2px 7px; }}
QPushButton:disabled {{ background: {SURFACE}; border-color: {RAISED}; color: {FAINT}; }}
QPushButton[role="stop"] {{
    background: {RED}; border-color: {RED}; color: white; font-weight: bold; font-size: 13pt;
}}
QPushButton[role="stop"]:hover {{ border-color: white; }}
QLineEdit {{
    background: {BACKGROUND}; border: 1px solid {BORDER}; border-radius: 3px; padding: 2px 4px;
}}
QLineEdit:focus {{ border-color: {SKY}; }}
QLineEdit:disabled {{ border-color: {RAISED}; }}
QLineEdit[role="error"] {{ border-color: {ERROR}; }}
QCheckBox::indicator:unchecked, QTableView::indicator:unchecked {{
    border: 1px solid {FAINT}; border-radius: 2px; background: {BACKGROUND};
}}
QTabWidget::pane {{ border: none; }}
QTabBar::tab {{
    background: transparent; color: {MUTED}; padding: 6px 12px;
    border-bottom: 2px solid transparent;
}}
QTabBar::tab:selected {{ color: {TEXT}; border-bottom-color: {SKY}; }}
QTabBar[role="pages"]::tab {{ padding: 9px 10px; }}
QTabBar::tab:disabled {{ color: {FAINT}; }}
QHeaderView::section {{ background: {RAISED}; color: {MUTED}; border: none; padding: 4px 6px; }}
QTableCornerButton::section {{ background: {RAISED}; border: none; }}
QTableView, QListView {{ border: 1px solid {RAISED}; gridline-color: {RAISED}; }}
QScrollArea {{ border: none; }}
QScrollBar {{ background: {SURFACE}; border: none; }}
QScrollBar:vertical {{ width: 10px; }}
QScrollBar:horizontal {{ height: 10px; }}
QScrollBar::handle {{ background: {BORDER}; border-radius: 4px; min-height: 24px; min-width: 8px; }}
QScrollBar::add-line, QScrollBar::sub-line {{ width: 0; height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
QStatusBar {{ background: {BACKGROUND}; }}
QStatusBar::item {{ border: none; }}
"""


def apply_theme(app: QApplication) -> None:
    if app.styleSheet() == _STYLE:
        return
    app.setStyle("Fusion")
    font = app.font()
    font.setPointSizeF(max(font.pointSizeF(), 9))
    app.setFont(font)
    role, palette = QPalette.ColorRole, QPalette(QColor(RAISED), QColor(SURFACE))
    colours = {
        BACKGROUND: [role.Base],
        SURFACE: [role.AlternateBase],
        "#1d4560": [role.Highlight],
        FAINT: [role.PlaceholderText],
        SKY: [role.Link],
        TEXT: [role.WindowText, role.Text, role.ButtonText, role.HighlightedText],
    }
    for colour, roles in colours.items():
        for one in roles:
            palette.setColor(one, QColor(colour))
    for one in colours[TEXT]:
        palette.setColor(QPalette.ColorGroup.Disabled, one, QColor(FAINT))
    app.setPalette(palette)
    app.setStyleSheet(_STYLE)
    pg.setConfigOptions(background=BACKGROUND, foreground=MUTED, imageAxisOrder="row-major")
