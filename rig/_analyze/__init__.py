"""The batch runner: many inputs to one report. The studies supply its subjects and models."""

from typing import TYPE_CHECKING

from analysis._door import door

if TYPE_CHECKING:
    from rig._analyze._differences import differences, unlike_in
    from rig._analyze._drift import report_drift, trial_numbers
    from rig._analyze._model import Model, find_model, run_model
    from rig._analyze._parameters import describe, settings_from
    from rig._analyze._pooling import Grouped, columns_of
    from rig._analyze._power import PowerSettings, plan_study
    from rig._analyze._runner import Analysis, analyze, report_sessions
    from rig._analyze._source import Source
    from rig._analyze._subject import Subject, find_subject
    from rig._analyze._tuning import (
        draw_tuning,
        mean_by,
        means_by,
        overall,
        pool_animals,
        session_trials,
    )
else:
    __getattr__ = door(__name__)
