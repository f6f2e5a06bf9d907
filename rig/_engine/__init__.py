"""The closed loop, the process it runs in, and the handle that controls it."""

from typing import TYPE_CHECKING

from analysis._door import door

if TYPE_CHECKING:
    from rig._engine._in_use import devices_used, place_trackers, uses_outputs
    from rig._engine._last_fault import last_fault
    from rig._engine._loop import Loop
    from rig._engine._outcome import Outcome
    from rig._engine._planning import expected_duration_s, plan_preview, plan_run, session_folder
    from rig._engine._queue import Queue, is_queue, plan_step
    from rig._engine._queue_file import Step, read_queue, write_queue
    from rig._engine._resume import plan_resume
    from rig._engine._run import Run
    from rig._engine._run_here import RunHere
    from rig._engine._signals import catching, interrupted_by
    from rig._engine._summary import describe_parts, percentiles, summarise
else:
    __getattr__ = door(__name__)
