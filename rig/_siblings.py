"""Keeps a user's own analysis.py, beside their script, from hiding our package of that name."""

import importlib.machinery
import importlib.util
import sys
import warnings
from pathlib import Path


def claim_siblings() -> None:
    root = Path(__file__).resolve().parents[1]
    scripts = [getattr(sys.modules.get(m), "__file__", None) for m in ("__main__", "__mp_main__")]
    for name in ("analysis", "stimuli", "hardware"):
        found = importlib.util.find_spec(name)
        ours = importlib.machinery.PathFinder.find_spec(name, [str(root)])
        if not (found and found.origin and ours and ours.loader):
            continue
        if Path(found.origin).resolve().parent == root / name:
            continue
        clash = f"{found.origin} has the same name as fishrig's package '{name}'. Rename it."
        if name in sys.modules:
            raise ImportError(clash)
        if Path(found.origin).resolve() not in [Path(s).resolve() for s in scripts if s]:
            warnings.warn(f"{clash} Until then, `import {name}` gives fishrig's.", stacklevel=3)
        sys.modules[name] = importlib.util.module_from_spec(ours)
        ours.loader.exec_module(sys.modules[name])
