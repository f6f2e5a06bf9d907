"""What an experiment, a station, a tracker and a study are, and how each is found."""

from typing import TYPE_CHECKING

from analysis._door import door

if TYPE_CHECKING:
    from rig._contracts._censoring import censored, censored_trials
    from rig._contracts._clock import RealClock, VirtualClock
    from rig._contracts._context import Context
    from rig._contracts._experiment import (
        Device,
        Experiment,
        ProtocolSettings,
        Rig,
        Steps,
        TrialSettings,
    )
    from rig._contracts._find_experiment import experiment_of, find_experiment, own_loader
    from rig._contracts._find_trackers import (
        built_in_trackers,
        default_trackers,
        merged_change,
        placed_trackers,
        tracker_kind,
        trackers_of,
        tunables,
    )
    from rig._contracts._findings import RECENT_S, Check, Figure
    from rig._contracts._gaps import (
        FROZEN_S,
        HARMLESS_GAP_S,
        Gap,
        is_censored,
        is_usable,
        is_voided,
        longest_wait_s,
    )
    from rig._contracts._own_code import ExperimentError, describe_failure, is_own_file
    from rig._contracts._own_tracker import Tracker, TrackerSettings, own_tracker_of
    from rig._contracts._picture import (
        PICTURE_BYTES,
        Guide,
        Overlay,
        Picture,
        pack_picture,
        unpack_picture,
    )
    from rig._contracts._plan import Plan, StationMaker
    from rig._contracts._protocol_file import LoadedProtocol, build_protocol, load_protocol
    from rig._contracts._recorded_gaps import (
        gap_of,
        gaps_by_trial,
        is_retimed,
        retimed_gaps,
        video_gaps,
    )
    from rig._contracts._rig_file import (
        TRACKER_SECTIONS,
        LoadedRig,
        RigFile,
        build_rig,
        load_rig,
        rig_from,
        split_overrides,
    )
    from rig._contracts._searches import SEARCH_EVERY_S, Search, Searches
    from rig._contracts._station import Station
    from rig._contracts._study import Curve, Grid, Study, load_part, part_names, studies
    from rig._contracts._tracker import TrackerKind, Tracking, Tunable
else:
    __getattr__ = door(__name__)
