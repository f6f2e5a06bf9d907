import av
import numpy as np
import pytest

from analysis import InputError
from rig._export import export_session
from tests.runs import replay, simulate


def frames_of(file):
    with av.open(file) as container:
        rate = container.streams.video[0].average_rate
        return rate, np.array(
            [f.to_ndarray(format="rgb24") for f in container.decode(video=0)], int
        )


def test_the_film_draws_the_tail_where_it_was_tracked(data, tmp_path):
    session = replay(data / "tail" / "stytra_larva.mkv", tmp_path / "session")
    (file,) = export_session(session, "video", tmp_path / "a.mp4", speed=0.1, end_s=0.05)
    rate, frames = frames_of(file)
    assert (rate, len(frames)) == (20, 10)
    footage = frames[0, :340]
    y, x = np.nonzero(footage[..., 0] - footage[..., 2] > 150)
    scale = 720 / 148
    assert (x.min() / scale, np.median(y) / scale) == pytest.approx((12, 36), abs=8)
    with pytest.raises(InputError, match="already exists"):
        export_session(session, "video", file)
    with pytest.raises(InputError, match="no frames in that time"):
        export_session(session, "video", tmp_path / "b.mp4", start_s=9)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.mp4", "session"]


@pytest.mark.parametrize("display", [True, False])
def test_the_film_shows_the_stimulus_or_says_why_not(tmp_path, monkeypatch, caplog, display):
    if not display:
        monkeypatch.setattr("sys.platform", "linux")
        monkeypatch.delenv("DISPLAY", raising=False)
        monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    session = simulate("omr", tmp_path / "session", {"settle_s": 0.1}, trials=1)
    start_s = session.array("display")["time_s"][
        np.argmax(session.array("display")["speed_mm_s"] > 0)
    ]
    (file,) = export_session(session, "video", tmp_path, start_s=start_s, end_s=start_s + 0.1)
    inset = frames_of(file)[1][:, 60, -180:-12, 1]
    assert ("named in the film, and not drawn" in caplog.text) != display
    assert (0.3 < np.mean(inset > 200) < 0.7) == display
    assert (abs(inset[0] - inset[-1]).max() > 50) == display
