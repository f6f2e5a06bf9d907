"""A station owns one device: it runs it in the loop, feeds its trackers and reads it back."""

from typing import TYPE_CHECKING

from analysis._door import door

if TYPE_CHECKING:
    from rig._stations._analog_output import check_analog_output
    from rig._stations._camera import CameraStation
    from rig._stations._daq import DaqStation
    from rig._stations._history import History
    from rig._stations._kinds import devices_of, station_class
    from rig._stations._link import LinkStation
    from rig._stations._outputs import LEVELS, OutputsStation, fit_output, output_names
    from rig._stations._photodiode import FLIP_S, light_delays_s
    from rig._stations._publisher import PublisherStation
    from rig._stations._recorded_frames import (
        RecordedFrames,
        find_video,
        frame_wanted,
        frames_of,
        sketch_of,
        source_of,
        video_of,
        video_stream,
    )
    from rig._stations._recorded_stage import distance_cm
    from rig._stations._recorded_stimuli import (
        Displayed,
        displayed_at,
        own_stimuli,
        screen_of,
        stimulus_kinds,
    )
    from rig._stations._recorded_voltage import CHANNEL, SAMPLE, SessionVoltage
    from rig._stations._screen import swap_warnings
    from rig._stations._screen_place import ScreenPlace, check_place
    from rig._stations._socket import BoundSocket
    from rig._stations._sphere_experiment import SphereExperiment, SphereSettings
    from rig._stations._stage_limits import GUARDS
    from rig._stations._trace import Trace, TraceStation, columns_by_name
else:
    __getattr__ = door(__name__)
