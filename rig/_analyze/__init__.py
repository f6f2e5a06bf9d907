"""Offline analysis: many inputs to one report. Each subject is a file in `_subjects`."""

from rig._analyze._model import Model
from rig._analyze._run import Analysis, analyze, report_sessions
from rig._analyze._subject import Source, Subject
from rig._analyze._work import CancelledError, Work

__all__ = [
    "Analysis",
    "CancelledError",
    "Model",
    "Source",
    "Subject",
    "Work",
    "analyze",
    "report_sessions",
]
