"""Where fishrig keeps a user's files, and where its own configs are."""

import os
from pathlib import Path


def home() -> Path:
    """FISHRIG_HOME, or else the folder `fishrig` in the user's home."""
    return Path(os.environ.get("FISHRIG_HOME") or Path.home() / "fishrig")


def shipped_configs() -> Path:
    package = Path(__file__).parents[1]
    in_wheel = package / "_shipped"
    return in_wheel if in_wheel.is_dir() else package.parent / "configs"
