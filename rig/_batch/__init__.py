"""Work on many inputs: in parallel, and never twice."""

from typing import TYPE_CHECKING

from analysis._door import door

if TYPE_CHECKING:
    from rig._batch._cache import fingerprint, load_cached, prune_cache, store_cached
    from rig._batch._paths import matching, short_names
    from rig._batch._work import Progress, Work, WorkerDiedError, default_jobs
else:
    __getattr__ = door(__name__)
