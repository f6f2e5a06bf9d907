"""What the window shows of a struggle, and of a larva that has left."""

import numpy as np
import pytest

from tests.analysis.tail import footage as f
from tests.analysis.tail import mishaps as m
from tests.runs import replay
from tests.videos import write_video
from ui._panels._tail import TailPanel


def test_struggles_and_untracked_frames_are_shaded_apart(me, data, tmp_path):
    clip = f.recording(data, "struggles")
    frames = np.concatenate([clip.frames[:360], m.without_larva(clip)[360:420]])
    video = write_video(tmp_path / "leaves.avi", frames, clip.fps, "rawvideo")
    session = replay(video, tmp_path / "out")
    me.drop(session.path)
    me.window.transport.seek(session.duration_s)
    panel = me.window.findChild(TailPanel)
    me.until(lambda: len(panel.untracked.spans))
    types = [bout["type"] for bout in session.summary()["bouts"]]
    assert len(panel.struggles.spans) == types.count("struggle") > 0
    assert len(panel.bouts.spans) == len(types) - types.count("struggle")
    assert [start_s for start_s, _ in panel.untracked.spans] == pytest.approx([-1], abs=0.05)
