"""What closing the window would lose."""

from ui._queue_page import QueuePage
from ui._rig_page import RigPage
from ui._run_commands import Commands


def reason_to_stay(commands: Commands, queue_page: QueuePage, rig_page: RigPage) -> str | None:
    model, draft = commands.model, commands.model.choice.draft
    if model.mode == "run":
        return "A run is under way. Closing stops it; what has been recorded is kept."
    if commands.queue.running:
        return "A queue is under way. Closing stops it; it can be resumed."
    if queue_page.draft.edited and queue_page.draft.steps:
        return "The queue has changes that are not saved."
    if titles := [job.title for job in commands.jobs.jobs if job.title and job.matters]:
        return f"{titles[0]} is under way. Closing cancels it."
    if model.unsaved and model.recorded:
        return "The new detections have not been saved."
    if rig_page.editing and rig_page.editor.draft.edited:
        return "The rig has changes that are not saved."
    if draft and draft.edited:
        return f"The protocol {draft.name} has changes that are not saved."
    return None
