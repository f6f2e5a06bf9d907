"""The session folder: writing it as data come, and reading it at any time."""

from typing import TYPE_CHECKING

from analysis._door import door

if TYPE_CHECKING:
    from rig._session._animal import ANIMAL_FIELDS, describe_correction
    from rig._session._disk import MIN_FREE_BYTES, DiskError
    from rig._session._events import is_news
    from rig._session._format import MANIFEST, Column, columns_of, is_reserved_name
    from rig._session._manifest import damaged_manifest, is_session
    from rig._session._reader import Session, damaged_lines, flat_columns, open_session
    from rig._session._recorder import Recorder, Stream, check_new_folder
    from rig._session._resumed import with_those_resumed
    from rig._session._rows import (
        Rows,
        around,
        between,
        count_missing,
        count_until,
        envelope,
        latest,
        overlapping,
        pieces,
        setting_at,
    )
    from rig._session._trials import RESERVED
else:
    __getattr__ = door(__name__)
