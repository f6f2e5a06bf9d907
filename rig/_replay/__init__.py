"""Feeds a recording through the online pipeline, into a new session."""

from typing import TYPE_CHECKING

from analysis._door import door

if TYPE_CHECKING:
    from rig._replay._planning import channels_of, is_one_source, plan_replay
    from rig._replay._request import Request
else:
    __getattr__ = door(__name__)
