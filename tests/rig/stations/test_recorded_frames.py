import numpy as np
import pytest

from analysis import InputError
from hardware._videos import _decoding, open_video
from rig._stations import RecordedFrames, find_video, frame_wanted
from tests.runs import simulate

BRIEF = {"rest_s": 0, "still_s": 0.1, "after_s": 0, "timeout_s": 0.5, "video.mode": "lossless"}
SMALL = {"camera.width_px": 160, "camera.height_px": 120}


@pytest.mark.parametrize("fps", [400, 199.873, 1200])
def test_a_sessions_own_video_is_sought_without_reading_up_to_the_frame(tmp_path, fps, monkeypatch):
    session = simulate("omr", tmp_path / "s", BRIEF | SMALL | {"camera.fps": fps}, trials=1)
    with open_video(session.path / "video.mkv") as video:
        right = [pixels for _, pixels in video.frames()]
    monkeypatch.delattr(_decoding.Index, "read_to")
    frames, times_s = RecordedFrames(), session.array("video")["time_s"]
    for place in len(right) - 1, 0, 1, 1, 3, 49, 50, 51, 101, 7, len(right) - 2:
        wanted = frame_wanted(session, "camera", find_video(session, "camera"), times_s[place])
        assert np.array_equal(frames.picture(wanted).pixels, right[place])
        assert not np.array_equal(right[place], right[place - 1])
    with pytest.raises(InputError, match="ends before"):
        frames.picture(wanted._replace(place=len(right) + 100))
    frames.close()
