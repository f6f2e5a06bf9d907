"""Replay of many sources, into a session each and one page to check them by."""

from rig._replay.batches._run import replay_all
from rig._replay.batches._sources import find_sources
