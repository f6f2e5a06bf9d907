import io
import struct

import h5py
import hdf5plugin
import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy.io import savemat

from analysis import InputError
from hardware._videos import is_video, open_video
from tests.hardware.videos.playing import noise, play
from tests.videos import write_video


def pixels_of(path, fps=None):
    return np.array([frame.pixels for frame in play(path, fps)[1]])


def scene(count=24):
    """A still, uneven scene with a little noise, as a camera gives."""
    return (noise(1)[0] // 2 + noise(count) // 16).astype(np.uint8)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("compression", [None, "tiff_lzw", "packbits"])
def test_pillows_tiff_stack_is_exact_and_needs_a_rate(tmp_path, dtype, compression):
    source, path = noise(6, dtype), tmp_path / "stack é.TIF"
    first, *rest = map(Image.fromarray, source)
    first.save(path, save_all=True, append_images=rest, compression=compression)
    assert np.array_equal(pixels_of(path, 100), source)
    assert play(path, 100)[1][-1].time_s == 0.05
    with pytest.raises(InputError, match="--fps"):
        play(path)


@pytest.mark.parametrize(
    "options",
    [
        {"imagej": True, "metadata": {"finterval": 0.004, "axes": "TYX"}},
        {"imagej": True, "metadata": {"finterval": 4, "tunit": "ms"}},
        {"imagej": True, "truncate": True, "byteorder": ">", "metadata": {"fps": 250}},
        {"truncate": True, "metadata": {"fps": 250}},
        {"bigtiff": True, "compression": "zstd", "tile": (16, 16), "metadata": {"fps": 250}},
        {"ome": True, "metadata": {"axes": "TYX", "TimeIncrement": 4, "TimeIncrementUnit": "ms"}},
    ],
)
def test_tiff_layouts_give_their_frames_and_rate(tmp_path, caplog, options):
    source = noise(7, np.uint16)
    tifffile.imwrite(tmp_path / "v.tif", source, **options)
    assert np.array_equal(pixels_of(tmp_path / "v.tif"), source)
    assert play(tmp_path / "v.tif")[0].fps == pytest.approx(250)
    assert not caplog.text


def test_a_tiff_written_a_frame_at_a_time_and_one_in_colour(tmp_path):
    source = noise(6)
    for pixels in source:
        tifffile.imwrite(tmp_path / "v.tif", pixels, append=True)
    tifffile.imwrite(tmp_path / "rgb.tif", np.stack([source] * 3, -1))
    for name in "v.tif", "rgb.tif":
        assert np.array_equal(pixels_of(tmp_path / name, 50), source)


@pytest.mark.parametrize("layout", ["imagej", "ome", "shaped"])
def test_channels_are_not_taken_for_frames(tmp_path, caplog, layout):
    source = noise(12).reshape(6, 2, 31, 45)
    tifffile.imwrite(tmp_path / "v.tif", source, metadata={"axes": "TCYX"}, **{layout: True})
    assert np.array_equal(pixels_of(tmp_path / "v.tif", 50), source[:, 0])
    assert "2 channels" in caplog.text


@pytest.mark.parametrize(
    ("dtype", "gain", "offset"),
    [("f4", 1 / 255, 0), ("f8", 1e4, -3e5), ("i2", 1, -99), ("u4", 9, 0), ("f2", 1, 0)],
)
def test_other_pixel_types_share_one_scale(tmp_path, dtype, gain, offset):
    source = noise(20).astype(float)
    source[10:] //= 2
    tifffile.imwrite(tmp_path / "v.tif", (source * gain + offset).astype(dtype))
    assert np.corrcoef(pixels_of(tmp_path / "v.tif", 50).ravel(), source.ravel())[0, 1] > 0.99999


@pytest.mark.parametrize("options", [{"imagej": True, "truncate": True}, {"imagej": True}, {}])
def test_a_tiff_cut_short_says_so(tmp_path, caplog, options):
    path, source = tmp_path / "v.tif", noise(20)
    tifffile.imwrite(path, source, **options)
    path.write_bytes(path.read_bytes()[: 11 * source[0].size])
    assert np.array_equal(pixels_of(path, 50), source[:10])
    assert "cut short: it holds 10 frames of the 20" in caplog.text


def test_stytras_footage_is_the_same_in_hdf5_and_in_imagejs_large_layout(data):
    paths = [data / "tail_hard" / name for name in ("stytra_video.h5", "imagej_one_page.tif")]
    for path in paths:
        assert play(path)[0].fps == 200
        assert np.array_equal(pixels_of(path), pixels_of(data / "tail" / "stytra_larva.mkv"))


@pytest.mark.parametrize(
    "arrange",
    [
        lambda v: v,
        lambda v: v[..., None],
        lambda v: v[:, None],
        lambda v: np.stack([v] * 3, -1),
        lambda v: v.transpose(1, 2, 0),
    ],
)
def test_hdf5_in_any_order_of_axes(tmp_path, arrange):
    source = scene()
    with h5py.File(tmp_path / "v.hdf5", "w") as file:
        file.create_dataset("cam/frames", data=arrange(source), **hdf5plugin.Blosc())
        file["cam"].attrs["FrameRate"] = 332.0
    assert np.array_equal(pixels_of(tmp_path / "v.hdf5"), source)
    assert play(tmp_path / "v.hdf5")[0].fps == 332


def test_hdf5_with_an_array_for_each_frame_and_timestamps_with_a_gap(tmp_path, caplog):
    source, numbers = scene(12), [*range(5), *range(7, 14)]
    with h5py.File(tmp_path / "v.h5", "w") as file:
        for number, pixels in enumerate(source):
            file[f"frame_{number}"] = pixels
        file["timestamps"] = 10**18 + 5_000_000 * np.array(numbers)
    _, frames = play(tmp_path / "v.h5")
    assert np.array_equal([frame.pixels for frame in frames], source)
    assert [frame.number for frame in frames] == numbers
    assert [frame.time_s for frame in frames] == pytest.approx(np.array(numbers) / 200)
    assert "lacks 2 of its frames: 5 to 6" in caplog.text


def test_matlab_and_numpy_arrays(tmp_path):
    source = scene()
    savemat(tmp_path / "v.mat", {"mov": source.transpose(1, 2, 0), "fps": 100})
    np.save(tmp_path / "v.npy", source)
    with h5py.File(tmp_path / "v73.mat", "w", userblock_size=512) as file:
        file["mov"], file["fps"] = source.transpose(0, 2, 1), [[100.0]]
    with (tmp_path / "v73.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    for name, fps in ("v.mat", None), ("v73.mat", None), ("v.npy", 100):
        assert np.array_equal(pixels_of(tmp_path / name, fps), source)


def test_hdf5_without_frames_lists_what_it_has(tmp_path):
    with h5py.File(tmp_path / "v.h5", "w") as file:
        file["trace"] = np.zeros((500, 2))
    assert not is_video(tmp_path / "v.h5")
    with pytest.raises(InputError, match=r"It holds trace \(500×2\)"):
        open_video(tmp_path / "v.h5")


def write_seq(path, frames, times_s, version, form=100, rate=30.0):
    height, width = frames[0].shape[:2]
    size, bits = frames[0].nbytes, 8 * frames[0].nbytes // (height * width)
    stride = (size + 8 + 511) // 512 * 512
    head = struct.pack("<I24sii512x", 0xFEED, "Norpix seq".encode("utf-16-le"), version, 1024)
    head += struct.pack("<9Id", width, height, bits, bits, size, form, len(frames), 0, stride, rate)
    content = head.ljust(8192 if version >= 5 and form != 102 else 1024, b"\0")
    for pixels, time_s in zip(frames, times_s, strict=True):
        seconds, micro = divmod(round(time_s * 1e6), 10**6)
        stamp = struct.pack("<IHH", 1_700_000_000 + seconds, *divmod(micro, 1000))
        if form == 102:
            Image.fromarray(pixels).save(jpeg := io.BytesIO(), "JPEG", quality=100)
            content += struct.pack("<I", jpeg.tell() + 4) + jpeg.getvalue() + stamp + bytes(8)
        else:
            content += (pixels.tobytes() + stamp).ljust(stride, b"\0")
    path.write_bytes(content)
    return path


@pytest.mark.parametrize(
    ("version", "form", "dtype"), [(3, 100, "u1"), (5, 100, "u2"), (5, 200, "u1"), (4, 102, "u1")]
)
def test_norpix_sequences_are_timed_by_their_stamps(tmp_path, version, form, dtype):
    source, times_s = noise(40, np.dtype(dtype)), 0.9 + np.arange(40) / 700
    stored = np.stack([source] * 3, -1) if form == 200 else source
    info, frames = play(write_seq(tmp_path / "v.seq", stored, times_s, version, form))
    assert np.allclose([frame.pixels for frame in frames], source, 0, 2 * (form == 102))
    assert [frame.time_s for frame in frames] == pytest.approx(times_s - 0.9, abs=1e-3)
    assert info.fps == pytest.approx(700, rel=0.02)


def test_a_packed_norpix_sequence_is_named_and_not_called_damaged(tmp_path):
    with pytest.raises(InputError, match=r"Norpix sequence in format 131.*Export it"):
        open_video(write_seq(tmp_path / "v.seq", noise(3), [0, 1, 2], 5, 131))


def test_an_avi_tagged_y16(tmp_path):
    source = noise(6, np.uint16, (30, 44))
    path = write_video(tmp_path / "v.avi", source, 150, "rawvideo")
    content = bytearray(path.read_bytes())
    for place in content.index(b"vids") + 4, content.index(b"strf") + 24:
        content[place : place + 4] = b"Y16 "
    path.write_bytes(content)
    assert np.array_equal(pixels_of(path), source)
    assert (play(path)[0].fps, play(path)[0].details["codec"]) == (150, "Y16")


def write_images(folder, names, source):
    folder.mkdir(exist_ok=True)
    for name, pixels in zip(names, source, strict=True):
        Image.fromarray(pixels).save(folder / name)
    return folder


@pytest.mark.parametrize(
    ("name", "dtype"),
    [
        ("{}.png", "u2"),
        ("fish2_f{}.TIF", "u2"),
        ("cam 1 ({}).bmp", "u1"),
        ("{0}7{0}_{0}.pgm", "u1"),
    ],
)
def test_images_are_read_in_numerical_order(tmp_path, name, dtype):
    source = noise(12, np.dtype(dtype))
    folder = write_images(tmp_path / "é", [name.format(n) for n in range(1, 13)], source)
    (folder / f"._{name.format(1)}").write_bytes(b"\0\5\x16\7")
    (folder / "notes.txt").write_text("fish 2")
    for path in folder, folder / name.format(1):
        assert np.allclose(pixels_of(path, 100), source)


def test_missing_images_are_named_and_leave_a_gap(tmp_path, caplog):
    numbers = [8, 9, 10, 12, 13, 14, 18, 19]
    folder = write_images(tmp_path, [*(f"f{n}.png" for n in numbers), "background.png"], noise(9))
    frames = play(folder, 100)[1]
    assert [frame.number + 8 for frame in frames] == numbers
    assert frames[-1].time_s == pytest.approx(0.11)
    assert "lacks 4 of its frames: 11, 15 to 17" in caplog.text
    assert "background.png" in caplog.text


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        (["left1.png", "left2.png", "right1.png", "right2.png"], "not one numbered series"),
        (["t1_1.png", "t1_2.png", "t2_1.png", "t2_2.png"], "no number in the names counts"),
    ],
)
def test_images_that_are_no_film_are_refused(tmp_path, names, cause):
    with pytest.raises(InputError, match=cause):
        open_video(write_images(tmp_path, names, noise(len(names))), 100)
