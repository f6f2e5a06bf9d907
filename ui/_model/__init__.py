"""What the operator's window does, apart from how it looks. Nothing here needs Qt."""

from typing import TYPE_CHECKING

from analysis._door import door

if TYPE_CHECKING:
    from ui._model._calibration_dialogue import Dialogue, Question
    from ui._model._camera_tuning import CONTROLS, CameraTuner
    from ui._model._clusters import Clusters, clusters_at
    from ui._model._device_trials import can_be_tested, finder_for, rig_for_test, try_out
    from ui._model._filtered_voltage import FilteredTrace
    from ui._model._form_fields import (
        FormField,
        as_text,
        form_fields,
        labelled,
        name_and_unit,
        parse_levels,
        parse_value,
    )
    from ui._model._health import health
    from ui._model._layout import grid_before_start, grid_for_session
    from ui._model._next_run import Choice, Forecast, expected_spans_s, has_real_device
    from ui._model._notebook_entries import happenings, trial_condition, trial_result
    from ui._model._picture_quality import BINS, Box, box_around_animal, quality, saturated
    from ui._model._playback import Landmark, movements
    from ui._model._protocol_draft import Draft, first_protocol
    from ui._model._queue_control import QueueControl
    from ui._model._queue_draft import QueueDraft
    from ui._model._recent_spikes import (
        RECENT_S,
        Raster,
        latest_waveforms,
        raster,
        rates_in_trials,
        recent_train,
        threshold_at,
    )
    from ui._model._redetection import changed, request_for, saved_folder
    from ui._model._rig_draft import RigDraft
    from ui._model._rig_schema import (
        GENERAL,
        NAMED,
        SINGLE,
        TOP_KEYS,
        drivers_of,
        model_of,
        row_model,
        title_of,
    )
    from ui._model._scratch_folders import copy_session
    from ui._model._session_list import Entry, catalogue, is_resumable, same_day
    from ui._model._source_label import source_of_data
    from ui._model._trial_results import (
        Responses,
        Trial,
        axes_of,
        describe_factors,
        is_spoiled,
        responses,
        usable,
        varied_factors,
    )
    from ui._model._view import View
    from ui._model._window_model import WindowModel
else:
    __getattr__ = door(__name__)
