"""Shows how far a batch has come."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rig._cli._output import say


@contextmanager
def progress_shown(counted_stage: str) -> Iterator[Callable[[str, int, int], None]]:
    """A bar on a terminal; in a log, a line for each stage and each tenth of the inputs."""
    from rich import progress as bars
    from rich.console import Console

    console = Console(stderr=True)
    if console.is_terminal:
        columns = bars.TextColumn("{task.description}", markup=False), bars.BarColumn()
        with bars.Progress(
            *columns, bars.TaskProgressColumn(), console=console, transient=True
        ) as bar:
            task = bar.add_task("")
            yield lambda label, done, total: bar.update(
                task, description=label, completed=done, total=total or 1
            )
        return
    said: set[tuple[str, int]] = set()

    def log(label: str, done: int, total: int) -> None:
        counted = label == counted_stage
        stage = (label, 10 * done // total if counted else 0)
        if stage not in said and not label.startswith("Looking"):
            said.add(stage)
            say(f"{label}: {done} of {total}" if counted else label)

    yield log
