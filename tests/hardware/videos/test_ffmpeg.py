import wave
from contextlib import closing
from fractions import Fraction
from itertools import islice

import av
import numpy as np
import pytest

from analysis import InputError
from hardware._videos import VideoFileCamera, _ffmpeg, open_video
from tests.hardware.videos.playing import noise, numbered, play
from tests.videos import write_video

FORMATS = [
    ("mkv", "ffv1", "gray"),
    ("avi", "rawvideo", "gray"),
    ("avi", "rawvideo", "bgr24"),
    ("avi", "mjpeg", "yuvj420p"),
    ("avi", "mpeg4", "yuv420p"),
    ("avi", "libx264", "yuv420p"),
    ("mp4", "libx264", "yuv420p"),
    ("mkv", "libx264", "yuv420p"),
    ("ts", "libx264", "yuv420p"),
    ("h264", "libx264", "yuv420p"),
    ("mov", "png", "rgb24"),
    ("webm", "libvpx", "yuv420p"),
    ("wmv", "wmv2", "yuv420p"),
]


@pytest.mark.parametrize(("suffix", "codec", "pix_fmt"), FORMATS)
def test_each_frame_is_played_once_and_can_be_sought(tmp_path, suffix, codec, pix_fmt):
    source = numbered(70)
    path = write_video(tmp_path / f"v.{suffix}", source, 60, codec, pix_fmt, g="12")
    info, frames = play(path)
    assert (info.width_px, info.height_px, info.bits, info.fps) == (48, 32, 8, 60)
    assert [frame.time_s for frame in frames] == pytest.approx(np.arange(70) / 60, abs=1e-9)
    assert [frame.number for frame in frames] == list(range(70))
    levels = [frame.pixels.mean() for frame in frames]
    assert levels == pytest.approx([pixels.mean() for pixels in source], abs=4)
    with closing(open_video(path)) as reader:
        for number in [40, 41, 41, 3, 69, 0, 25, 23, 24, 36, 68]:
            assert np.array_equal(reader.frame(number), frames[number].pixels), number
        assert len(reader) == 70
        for number in -1, 70:
            with pytest.raises(IndexError):
                reader.frame(number)


@pytest.mark.parametrize(
    ("name", "codec", "dtype"),
    [
        ("lärva 魚 100%d.mkv", "ffv1", np.uint8),
        ("v.mkv", "ffv1", np.uint16),
        ("v.avi", "rawvideo", np.uint8),
        ("v.mov", "png", np.uint8),
    ],
)
def test_lossless_grey_of_odd_size_is_exact(tmp_path, name, codec, dtype):
    source = noise(5, dtype)
    info, frames = play(write_video(tmp_path / name, source, codec=codec))
    assert (info.bits, info.details["frames"]) == (8 * source.itemsize, 5)
    assert np.array_equal([frame.pixels for frame in frames], source)


@pytest.mark.parametrize("fps", [Fraction(30000, 1001), 332, 700, 1000, 1500])
def test_millisecond_stamps_are_unrounded(tmp_path, caplog, fps):
    info, frames = play(write_video(tmp_path / "v.mkv", numbered(100), fps))
    assert not caplog.text
    assert info.fps == pytest.approx(fps, rel=1e-4)
    assert [frame.time_s for frame in frames] == pytest.approx(np.arange(100) / float(fps), 1e-4)


@pytest.mark.parametrize(("suffix", "codec"), [("mkv", "ffv1"), ("mp4", "libx264")])
def test_a_variable_rate_keeps_its_times_unless_overridden(tmp_path, suffix, codec):
    times_ms = np.array([500, 505, 510, 522, 527, 600, 603, 610])
    path = tmp_path / f"v.{suffix}"
    write_video(path, numbered(8), 200, codec, "yuv420p", times_ms.tolist())
    assert [f.time_s for f in play(path)[1]] == pytest.approx((times_ms - 500) / 1000, abs=1e-4)
    assert [f.time_s for f in play(path, 50)[1]] == pytest.approx(np.arange(8) / 50)


def test_a_killed_recording_gives_its_whole_frames(tmp_path):
    source, killed = noise(60, shape=(64, 64)), tmp_path / "killed.mkv"
    with av.open(tmp_path / "v.mkv", "w", options={"live": "1"}) as container:
        stream = container.add_stream("ffv1", rate=200, width=64, height=64, pix_fmt="gray")
        for pixels in source:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(pixels, format="gray")))
    whole = (tmp_path / "v.mkv").read_bytes()
    killed.write_bytes(whole[: len(whole) * 3 // 4])
    info, frames = play(killed)
    assert info.details["frames"] is None
    assert 42 <= len(frames) <= 45
    assert np.array_equal([frame.pixels for frame in frames], source[: len(frames)])
    with closing(open_video(killed)) as reader:
        assert np.array_equal(reader.frame(30), source[30])


def test_a_file_cut_short_says_so(tmp_path, caplog):
    path = write_video(tmp_path / "v.mkv", noise(40))
    play(path)
    assert not caplog.text
    path.write_bytes(path.read_bytes()[:30_000])
    assert 10 < len(play(path)[1]) < 30
    assert "cut short" in caplog.text


def test_damage_in_the_middle_is_an_error_after_the_good_frames(tmp_path):
    path = write_video(tmp_path / "v.mov", noise(20), codec="png")
    parts = path.read_bytes().split(b"\x89PNG")
    path.write_bytes(b"\x89PNG".join(parts[:11]) + b"oops" + b"\x89PNG".join(parts[11:]))
    with closing(VideoFileCamera(path)) as camera:
        camera.open()
        assert camera.sample()
        assert [camera.read(0).number for _ in range(10)] == list(range(10))
        with pytest.raises(InputError, match="damaged"):
            camera.read(0)


@pytest.mark.parametrize(("suffix", "codec"), [("mkv", "ffv1"), ("mp4", "libx264")])
@pytest.mark.parametrize("budget_frames", [30, 1000])
def test_samples_span_the_file(tmp_path, monkeypatch, suffix, codec, budget_frames):
    monkeypatch.setattr(_ffmpeg, "_SAMPLE_BUDGET_PX", budget_frames * 32 * 48)
    path = write_video(tmp_path / f"v.{suffix}", numbered(120), 60, codec, "yuv420p", g="10")
    numbers = [(pixels.mean() - 10) / 2 for pixels in VideoFileCamera(path).sample()]
    assert len(numbers) == 11
    assert np.diff([0, *numbers, 120]).max() < 25


@pytest.mark.parametrize("name", ["v.mp4", "v.avi", "v.mkv", "v.txt", "v.tif"])
@pytest.mark.parametrize("content", [b"", b"time,angle\n" * 500, noise(4).tobytes()], ids=len)
def test_other_files_are_refused_by_name(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"Cannot read .*{name}.*(is empty|text|binary data)") as e:
        VideoFileCamera(tmp_path / name).open()
    assert "damaged" not in str(e.value)


def test_sound_a_missing_file_and_a_bad_rate_are_refused(tmp_path):
    with wave.open(str(tmp_path / "a.wav"), "wb") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes(bytes(800))
    with pytest.raises(InputError, match="no video"):
        VideoFileCamera(tmp_path / "a.wav").open()
    with pytest.raises(InputError, match="Check the path"):
        VideoFileCamera(tmp_path / "absent.mkv").open()
    for fps in 0, -1, float("nan"), float("inf"):
        with pytest.raises(InputError, match="frame rate"):
            VideoFileCamera(tmp_path / "a.wav", fps).open()


@pytest.mark.parametrize(
    ("codec", "options"),
    [
        ("libx264", {"x264-params": "bframes=3:b-adapt=0:keyint=12:scenecut=0"}),
        ("libx264", {"x264-params": "bframes=3:b-adapt=0:keyint=14:scenecut=0:open-gop=1"}),
        ("mpeg4", {"bf": "2", "g": "12"}),
        ("mpeg2video", {"bf": "2", "g": "12"}),
    ],
)
def test_b_frames_in_avi_are_timed_and_sought_exactly(tmp_path, codec, options):
    source = [np.roll(noise(1, shape=(32, 48))[0], n, 1) // 2 + n for n in range(90)]
    path = write_video(tmp_path / "v.avi", source, 60, codec, "yuv420p", **options)
    with av.open(path) as container:
        decoded = list(container.decode(video=0))
    assert av.video.frame.PictureType.B in {frame.pict_type for frame in decoded}
    assert [frame.time_s for frame in play(path)[1]] == pytest.approx(np.arange(90) / 60)
    with open_video(path) as video:
        for place in np.random.default_rng(0).permutation(90).tolist():
            assert np.array_equal(video.frame(place), decoded[place].to_ndarray(format="gray"))


def test_the_real_avi_with_b_frames(data):
    with open_video(data / "eyes" / "saccades.avi") as video:
        played = list(islice(video.frames(), 40))
        assert [time_s for time_s, _ in played] == pytest.approx(np.arange(40) / 30)
        for place in 31, 2, 17, 1:
            assert np.array_equal(video.frame(place), played[place][1])


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("turns", range(4))
def test_a_rotation_tag_is_obeyed(tmp_path, turns, mirrored):
    source = noise(3)
    with av.open(tmp_path / "v.mov", "w") as container:
        stream = container.add_stream("png", rate=30, width=45, height=31, pix_fmt="gray")
        stream.set_display_rotation(90 * turns, hflip=mirrored)
        for pixels in source:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(pixels, format="gray")))
        container.mux(stream.encode())
    shown = np.rot90(source, turns, (1, 2))[:, :, :: -1 if mirrored else 1]
    assert np.array_equal([frame.pixels for frame in play(tmp_path / "v.mov")[1]], shown)


def test_the_phone_video_is_upright(data):
    with (
        open_video(data / "tail_hard" / "phone.mp4") as phone,
        open_video(data / "tail" / "bonzeb_omr.mkv") as original,
    ):
        assert np.corrcoef(phone.frame(0).ravel(), original.frame(0).ravel())[0, 1] > 0.95


def test_an_unfinished_mp4_is_named_so(tmp_path):
    path = write_video(tmp_path / "v.mp4", numbered(20), 60, "libx264", "yuv420p")
    path.write_bytes(path.read_bytes().partition(b"moov")[0])
    with pytest.raises(InputError, match=r"MP4.*never finished"):
        open_video(path)


def test_lost_frames_and_an_unknown_rate_are_warned_of(tmp_path, caplog):
    play(write_video(tmp_path / "v.mkv", numbered(6), 200, times_ms=[0, 5, 10, 25, 30, 35]))
    assert "loses frames: 1, the first at 0.010 s" in caplog.text
    play(write_video(tmp_path / "v.mjpeg", numbered(6), 200, "mjpeg", "yuvj420p"))
    assert "25 is then assumed" in caplog.text


def test_b_frames_are_sought_exactly_where_the_format_cannot_seek(tmp_path):
    path = write_video(
        tmp_path / "v.asf",
        noise(50, shape=(32, 48))[:1] // 2 + numbered(50),
        100,
        "libx264",
        "yuv420p",
        g="12",
    )
    frames = play(path)[1]
    with open_video(path) as video:
        for place in 40, 13, 27:
            assert np.array_equal(video.frame(place), frames[place].pixels)
