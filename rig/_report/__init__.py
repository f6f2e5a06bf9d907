"""Reports: one HTML file that needs nothing else, with its figures and tables beside it."""

from typing import TYPE_CHECKING

from analysis._door import door
from rig._report._folder import REPORT_NAME, check_folder, report_files, write_report
from rig._report._report import Measured, Report
from rig._report._style import COLOURS, GREY, style

if TYPE_CHECKING:
    from rig._report._report import Item
else:
    __getattr__ = door(__name__)


__all__ = [
    "COLOURS",
    "GREY",
    "REPORT_NAME",
    "Measured",
    "Report",
    "check_folder",
    "report_files",
    "style",
    "write_report",
]
