"""Reports: one HTML file that needs nothing else, with its figures and tables beside it."""

from rig._report._folder import REPORT_NAME, check_folder, report_files, write_report
from rig._report._report import Measured, Report
from rig._report._style import COLOURS, GREY, style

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
