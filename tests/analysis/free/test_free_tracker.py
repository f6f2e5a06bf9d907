import cv2
import numpy as np
import pytest

from analysis import InputError
from analysis._free import FishSettings, find_wells
from hardware._videos import open_video
from tests.analysis.free.altered import labelled, score
from tests.free import Film, head_in, tracker_for


def tracked(path, count=1, wells=None):
    """The tracker, and each frame's heads, headings and centroids."""
    with open_video(path) as video:
        tracker, rows = tracker_for(video.sample(11), count, wells), []
        for time_s, pixels in video.frames():
            tracker.track(pixels, time_s)
            centroids = np.where(tracker.seen, tracker.facts[:, 3:5] @ [1, 1j], np.nan)
            rows.append((*tracker.heads_and_headings(), centroids))
    return tracker, *map(np.array, zip(*rows, strict=True))


@pytest.mark.parametrize(("name", "share"), [("dish", 0.95), ("well", 0.9), ("dark_field", 0.95)])
def test_heads_in_stills_are_where_the_labs_put_them(data, name, share):
    counts = score(labelled(data / "free" / f"stills_{name}"))
    assert counts[0] >= share * sum(counts)
    assert counts[2] == 0 or counts[1] > counts[2]


@pytest.mark.parametrize("name", ["close_up.mkv", "dirt_and_bubbles.mkv", "touch_escape.mov"])
def test_one_real_fish_never_flips(data, name):
    headings = tracked(data / "free" / name)[2][:, 0]
    seen = np.isfinite(headings)
    assert seen[6:].all()
    assert abs(np.diff(np.unwrap(headings[seen]))).max() < np.pi / 2
    assert seen[:5].any() != (name == "close_up.mkv")  # Its first frames have no fish.


def test_a_real_group_matches_fasttrack(data):
    centroids = tracked(data / "free/group_14.mkv", 14)[3]
    frame, _, x, y, *_ = np.loadtxt(data / "free/group_14_tracks.csv", delimiter=",", skiprows=1).T
    off_px = np.nanmin(abs(centroids[frame.astype(int)] - (x + 1j * y)[:, None]), axis=1)
    assert (off_px < 5).mean() >= 0.98
    assert np.isfinite(centroids).mean() > 0.99  # FastTrack leaves out those that touch.


def test_a_real_plate_is_tracked_across_its_step_of_light(data):
    tracker, heads, *_ = tracked(data / "free/plate_16.mov", wells="auto")
    assert (tracker.plate.rows, tracker.plate.columns) == (4, 4)
    # Beyond this reach lies only the plate's moulding.
    assert (tracker.plate.reach(heads, np.arange(16)) < 1.35).mean(axis=0).min() >= 0.95


@pytest.mark.parametrize(
    "change", [lambda p: p, lambda p: 255 - p, lambda p: p * np.uint16(16), lambda p: p // 4]
)
@pytest.mark.parametrize("px_per_mm", [5, 25])
def test_scale_polarity_and_depth_are_found(change, px_per_mm):
    _, pixels, heads, _ = next(Film(well_mm=15, px_per_mm=px_per_mm).frames(1))
    assert abs(head_in(change(pixels)) - heads[0]) < 0.4 * px_per_mm


def test_a_dish_with_only_dirt_has_no_fish():
    assert tracker_for([Film(empty=(0,)).first] * 3) is None


@pytest.mark.parametrize(
    ("rows", "columns", "square", "turn_deg"),
    [(2, 3, False, 0), (4, 6, True, 2), (8, 12, False, -1), (8, 12, True, 0), (6, 4, False, 0)],
)
def test_wells_are_found_and_named(rows, columns, square, turn_deg):
    film = Film(rows=rows, columns=columns, square=square, well_mm=80 / columns, px_per_mm=8)
    height, width = film.first.shape
    turn = cv2.getRotationMatrix2D((width / 2, height / 2), turn_deg, 1)
    pixels = cv2.warpAffine(film.first, turn, (width, height), borderMode=cv2.BORDER_REPLICATE)
    plate = find_wells(pixels, FishSettings(wells="auto"))
    true = film.picture.to_px(film.larvae.centres_mm)
    true = [1, 1j] @ turn @ [true.real, true.imag, np.ones(len(true))]
    assert (plate.rows, plate.columns, plate.square) == (rows, columns, square)
    assert plate.names[-1] == f"{'ABCDEFGH'[rows - 1]}{columns}"
    assert abs(plate.centres_px - true).max() < 0.04 * plate.pitch_px
    assert plate.radius_px == pytest.approx(320 / columns, rel=0.04)


def test_a_dish_is_found_and_wrong_wells_are_refused():
    dish, plate = Film().first, Film(rows=2, columns=3, well_mm=10).first
    assert find_wells(dish, FishSettings(wells="1x1")).radius_px == pytest.approx(200, abs=3)
    with pytest.raises(InputError, match="No wells"):
        find_wells(dish, FishSettings(wells="auto"))
    with pytest.raises(InputError, match="2x3 wells, not 4x6"):
        find_wells(plate, FishSettings(wells="4x6"))
