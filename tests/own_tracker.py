"""The manual's own tracker on a second camera, and an experiment that reacts to it."""

import re
from pathlib import Path

MANUAL = Path(__file__).parents[1] / "docs" / "own-trackers.md"
EXPERIMENT = """
from rig import Experiment
from stimuli import Blank, Grating

class Dimming(Experiment):
    needs = ("camera", "projector", "brightness")
    stimuli = (Grating,)

    def trial(self, rig, trial):
        before = rig.brightness.mean
        rig.screen.show(Grating(speed_mm_s=10.0))
        dimmed = yield from rig.until(lambda: rig.brightness.mean < 0.7 * before, 3)
        rig.screen.show(Blank())
        return {"dimmed_s": rig.brightness.time_s if dimmed else None}
"""
DIMS_AT_S = 1.5
SMALL = {"camera.width_px": 320, "camera.height_px": 240}
DIMMING = SMALL | {"cameras.side.larva.light_at_s": DIMS_AT_S}


def write_files(folder, *edits):
    """Returns the experiment and the rig. Each edit replaces a piece of the tracker's text."""
    text = MANUAL.read_text(encoding="utf-8")
    tracker, rig = (
        re.search(rf"```{kind}\n(.*?)```", text, re.S)[1] for kind in ("python", "toml")
    )
    for old, new in edits:
        assert old in tracker
        tracker = tracker.replace(old, new)
    for name, content in {
        "brightness.py": tracker,
        "dimming.py": EXPERIMENT,
        "rig.toml": rig,
    }.items():
        (folder / name).write_text(content, encoding="utf-8")
    return folder / "dimming.py", folder / "rig.toml"
