"""Reads the files that Stytra saves."""

from typing import TYPE_CHECKING

from analysis._door import door

if TYPE_CHECKING:
    from rig._stytra._animal import animal_of
    from rig._stytra._eyes import eyes_to, turning_deg_s
    from rig._stytra._files import (
        StytraSession,
        behaviour_log,
        files_beside,
        is_stytra,
        read_stytra,
        rising_times,
        session_id,
        sessions_in,
    )
    from rig._stytra._free import read_free_log
else:
    __getattr__ = door(__name__)
