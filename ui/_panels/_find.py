"""Makes a panel from its name in a grid."""

import functools
import importlib
from pathlib import Path

from ui._panels._base import Panel


def make_panel(name: str) -> Panel:
    """In `camera:side`, what follows the colon tells one of several from the others."""
    kind, _, subject = name.partition(":")
    panel = _kinds()[kind]()
    if subject:
        panel.show_for(subject)
    return panel


@functools.cache
def _kinds() -> dict[str, type[Panel]]:
    files = sorted(Path(__file__).parent.glob("_[!_]*.py"))
    modules = [importlib.import_module(f"{__package__}.{file.stem}") for file in files]
    classes = [value for m in modules for value in vars(m).values() if isinstance(value, type)]
    return {kind.name: kind for kind in classes if issubclass(kind, Panel) and "name" in vars(kind)}
