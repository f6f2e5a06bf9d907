import numpy as np
import pytest

from hardware._videos import open_video
from tests.analysis.free.drawn import filmed, plate
from tests.analysis.free.shoal import cut_outs, shoal
from tests.free import Film, larvae, score_contacts, tracker_for

WATER = np.full((160, 200), 190.0)


def followed(frames, count, fps=30, **wells):
    """The tracker, and each frame's heads and marks."""
    tracker, heads, unsure = tracker_for(frames[:1] * 3, count, **wells), [], []
    for number, pixels in enumerate(frames):
        tracker.track(pixels, number / fps)
        heads.append(tracker.heads_and_headings()[0])
        unsure.append(tracker.unsure.copy())
    return tracker, np.array(heads), np.array(unsure)


def drawn(poses, light=WATER):
    return [filmed(light, own, 40, number) for number, own in enumerate(poses)]


@pytest.mark.parametrize("angle_deg", [45, 90, 135, 180])
def test_two_fish_that_cross_head_on_head_keep_their_identities_and_are_marked(angle_deg):
    picture, headings = Film(well_mm=25).picture, np.radians([10, 10 + angle_deg])
    paths_mm = np.linspace(-5, 6, 111)[:, None] * np.exp(1j * headings)
    _, heads, unsure = followed([picture.draw(at, headings, [0, 0]) for at in paths_mm], 2, 100)
    order = abs(picture.to_mm(heads[0])[:, None] - paths_mm[0]).argmin(axis=1)
    assert abs(picture.to_mm(heads) - paths_mm[:, order]).max() < 0.3
    assert unsure[35:75].any()
    assert not unsure[:20].any()
    assert not unsure[-10:].any()


@pytest.mark.parametrize("heading", [0, np.pi])
def test_a_resting_fish_stays_while_another_swims_along_it(heading):
    path = 100 + 82j + np.linspace(-64, 64, 33) * np.exp(1j * heading)
    _, heads, _ = followed(drawn([(100 + 80j, 0), (head, heading)] for head in path), 2)
    resting = abs(heads[0] - 100 - 80j).argmin()
    assert np.nanmax(abs(heads[:, resting] - 100 - 80j)) < 4
    assert abs(heads[-1, 1 - resting] - path[-1]) < 4


def test_five_larvae_keep_their_identities_through_contacts():
    counts = score_contacts(larvae(2, 30, 30, well_mm=16))
    assert counts["contacts"] >= 8
    assert counts["spoiled"] == counts["astray"] == 0
    assert counts["unsure"] < 0.1 * counts["rows"]


def test_opaque_cut_outs_of_real_fish_keep_their_identities(data):
    counts = score_contacts(shoal(cut_outs(data / "free/group_14.mkv", 14), 3, 20, 20, True))
    assert counts["contacts"] >= 20
    assert counts["spoiled"] <= 0.05 * counts["contacts"]
    assert counts["on"] > 0.99 * counts["rows"]
    assert counts["unsure"] < 0.05 * counts["rows"]


def test_real_fish_are_never_fitted_folded_nor_backwards_unmarked(data):
    with open_video(data / "free/group_14.mkv") as video:
        tracker, lines, unsure = tracker_for(video.sample(11), 14), [], []
        for time_s, pixels in video.frames():
            tracker.track(pixels, time_s)
            lines.append(tracker.lines_px.copy())
            unsure.append(tracker.unsure.copy())
    heads, trunks = np.array(lines)[..., 0], np.array(lines)[..., 7]
    assert abs(heads - trunks).min() > 4 * tracker.look.unit_px  # The tightest true coil has 5.
    flips = abs(np.diff(np.unwrap(np.angle(heads - trunks), axis=0), axis=0)) > 0.75 * np.pi
    assert not (flips & ~np.array(unsure[1:])).any()
    assert np.mean(unsure) < 0.03


def test_a_fish_that_leaves_the_view_is_untracked_and_is_marked_when_it_returns():
    out, back = np.arange(160, 260, 6.0), np.arange(260, 130, -6.0)
    poses = [(x + 40j, 0) for x in out] + [(x + 70j, np.pi) for x in back]
    _, heads, unsure = followed(drawn([(70 + 120j, 0), pose] for pose in poses), 2)
    away = abs(heads[0] - 160 - 40j).argmin()
    assert np.isnan(heads[10:25, away]).all()
    assert unsure[25 + np.isfinite(heads[25:, away]).argmax(), away]
    assert not unsure[:, 1 - away].any()
    assert not unsure[-3:].any()


def test_spare_rows_stay_empty_through_a_contact():
    path = np.linspace(50, 170, 30) + 80j
    _, heads, _ = followed(drawn([(110 + 70j, -1.2), (head, 0)] for head in path), 4)
    assert (np.isfinite(heads).sum(axis=1) == 2).all()
    assert np.isfinite(heads).any(axis=0).sum() == 2


def test_fish_that_swim_on_each_other_from_the_start_are_both_found():
    paths = np.array([50 + 30j, 55 + 70j, 60 + 110j, 53 + 115j]) + 5 * np.arange(15)[:, None]
    _, heads, _ = followed(drawn(zip(at, [0, 0, 0, 0.2], strict=True) for at in paths), 4)
    assert abs(heads[-1, :, None] - paths[-1]).min(axis=0).max() < 4


@pytest.mark.parametrize(("count", "crowded"), [(2, {0}), (3, set())])
def test_a_fish_beyond_the_count_that_was_hidden_at_first_is_noticed(count, crowded):
    path = 70 + 110j + 4 * np.clip(np.arange(45) - 3, 0, 25)
    poses = ([(60 + 30j, 0), (69 + 110j, 0), (head, 0)] for head in path)
    assert followed(drawn(poses), count)[0].crowded == crowded


def test_the_well_that_holds_two_fish_is_named():
    light, centres = plate(2, 3, 130)
    extra = centres[4] + 22j + np.minimum(np.arange(14) * 3, 24)
    frames = drawn(([*((c + 15 - 12j, 0) for c in centres), (head, 0)] for head in extra), light)
    assert followed(frames, 1, 10, wells="2x3")[0].crowded == {4}
