"""Protocol and rig files: their schemas, and loading them with clear errors."""

from typing import TYPE_CHECKING

from analysis._door import door

if TYPE_CHECKING:
    from rig._config._calibration import calibration_file, load_calibrations, store_calibration
    from rig._config._calibration_basis import (
        basis,
        check_calibrations,
        doubts,
        in_use,
        sensor_channel,
    )
    from rig._config._link import LinkSettings
    from rig._config._rig import DEVICE_KINDS, RigConfig, TrackerEntry, VideoSettings, kind_of
    from rig._config._stage import StageGeometry
    from rig._config._toml_files import (
        Kind,
        assign,
        available,
        locate,
        parse_assignments,
        read_toml,
        toml_text,
    )
    from rig._config._validate import ConfigError, Model, validate
else:
    __getattr__ = door(__name__)
