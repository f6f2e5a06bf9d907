import wave
from contextlib import closing
from fractions import Fraction

import av
import numpy as np
import pytest
from PIL import Image

from analysis import InputError
from hardware._cameras import _video_reader
from hardware._cameras._video_file import VideoFileCamera, open_video
from hardware._devices import EndOfData, Paced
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


def numbered(count, shape=(32, 48)):
    """Frames whose grey level is twice their number, plus 10."""
    return [np.full(shape, 10 + 2 * number, np.uint8) for number in range(count)]


def noise(count, dtype=np.uint8, shape=(31, 45)):
    return np.random.default_rng(0).integers(0, np.iinfo(dtype).max + 1, (count, *shape), dtype)


def play(path, fps=None):
    with closing(VideoFileCamera(path, fps)) as camera:
        info, frames = camera.open(), []
        assert isinstance(camera, Paced)
        assert all(p.shape == (info.height_px, info.width_px) for p in camera.sample())
        camera.start()
        while True:
            due_s = camera.due_s()
            try:
                frames.append(camera.read(0))
            except EndOfData:
                return info, frames
            assert (frames[-1].number, frames[-1].time_s) == (len(frames) - 1, due_s)


def save_stack(path, frames, **options):
    first, *rest = map(Image.fromarray, frames)
    first.save(path, save_all=True, append_images=rest, **options)
    return path


@pytest.mark.parametrize(("suffix", "codec", "pix_fmt"), FORMATS)
def test_each_frame_is_played_once_and_can_be_sought(tmp_path, suffix, codec, pix_fmt):
    source = numbered(70)
    path = write_video(tmp_path / f"v.{suffix}", source, 60, codec, pix_fmt, g="12")
    info, frames = play(path)
    assert (info.width_px, info.height_px, info.bits, info.fps) == (48, 32, 8, 60)
    assert [frame.time_s for frame in frames] == pytest.approx(np.arange(70) / 60, abs=1e-9)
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
def test_millisecond_stamps_are_unrounded(tmp_path, fps):
    info, frames = play(write_video(tmp_path / "v.mkv", numbered(100), fps))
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
    monkeypatch.setattr(_video_reader, "_SAMPLE_BUDGET_PX", budget_frames * 32 * 48)
    path = write_video(tmp_path / f"v.{suffix}", numbered(120), 60, codec, "yuv420p", g="10")
    numbers = [(pixels.mean() - 10) / 2 for pixels in VideoFileCamera(path).sample()]
    assert len(numbers) == 11
    assert np.diff([0, *numbers, 120]).max() < 25


@pytest.mark.parametrize("name", ["v.mp4", "v.avi", "v.mkv", "v.txt", "v.tif"])
@pytest.mark.parametrize("content", [b"", b"time,angle\n" * 500, noise(4).tobytes()], ids=len)
def test_other_files_are_refused_by_name(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"Cannot read .*{name}"):
        VideoFileCamera(tmp_path / name).open()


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
            VideoFileCamera(tmp_path / "a.wav", fps)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_a_tiff_stack_is_exact_and_needs_a_rate(tmp_path, dtype):
    source = noise(6, dtype)
    path = save_stack(tmp_path / "stack é.TIF", source)
    _, frames = play(path, 100)
    assert np.array_equal([frame.pixels for frame in frames], source)
    assert frames[-1].time_s == 0.05
    with pytest.raises(InputError, match="--fps"):
        play(path)


def test_an_imagej_stack_gives_its_rate(tmp_path):
    description = "ImageJ=1.54\nimages=3\nfinterval=0.004\n"
    assert play(save_stack(tmp_path / "v.tif", noise(3), description=description))[0].fps == 250
