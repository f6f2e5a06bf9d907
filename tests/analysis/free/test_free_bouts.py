import numpy as np
import pytest

from analysis._free import FreeBoutDetector
from rig._stytra import read_free_log
from tests.analysis.free.paths import LENGTH_PX, detected, errors, swum
from tests.free import Film, tracker_for


@pytest.mark.parametrize("fps", [10, 25, 100, 1000])
@pytest.mark.parametrize("fault", ["none", "jitter_px", "repeated", "dropped", "lost"])
def test_each_bout_is_found_once_and_measured(fps, fault):
    heads, headings, truth = swum(1, 12)
    found, detector = detected(heads, headings, fps, **({} if fault == "none" else {fault: 0.2}))
    assert len(found) == 12
    start_s, distance, turn_deg, peak = abs(errors(found, truth))
    assert start_s.max() < 0.025 + 2 / fps
    assert distance.max() < 0.12
    assert turn_deg.max() < 15
    assert np.median(peak) < (0.1 if fps > 10 else 0.5)  # A bout is over in two such frames.
    assert not detector.caveats(["0"])


@pytest.mark.parametrize("fps", [30, 100, 1000])
def test_a_turn_beyond_half_a_circle_keeps_its_side(fps):
    turns_deg = [200, -220, 270, -175]
    found, _ = detected(*swum(2, 4, turns_deg)[:2], fps)
    assert np.degrees([bout.turn_rad for bout in found]) == pytest.approx(turns_deg, abs=5)


def test_a_frame_that_is_read_backwards_adds_no_turn():
    heads, headings, truth = swum(3, 10)
    headings[(100 * truth[0]).astype(int) * 10 + 20] += np.pi
    assert abs(errors(detected(heads, headings, 100)[0], truth)[2]).max() < 5


@pytest.mark.parametrize("fps", [10, 30, 100, 1000])
def test_jitter_at_rest_is_no_bout(fps):
    assert not detected(np.zeros(10_000, complex), np.zeros(10_000), fps, jitter_px=0.4)[0]


def test_a_fish_that_never_pauses_is_warned_of():
    headings = np.arange(5000) / 1000
    _, detector = detected(-100j * np.exp(1j * headings), headings, 30)
    assert "without a pause" in detector.caveats(["B2"])[0]
    assert "B2" in detector.caveats(["B2"])[0]


@pytest.mark.parametrize("fps", [30, 100])
def test_bursts_are_parted_where_the_glide_is_slowest(fps):
    time_s = np.arange(5000) / 1000
    speed = LENGTH_PX * (1 + 6 * np.exp(-(time_s % 0.5) / 0.12)) * (time_s >= 0.5)
    found, detector = detected(np.cumsum(speed) / 1000 + 0j, 0 * time_s, fps)
    assert [bout.start_s for bout in found] == pytest.approx(np.arange(1, 9) / 2, abs=0.05)
    assert [b.distance_px for b in found] == pytest.approx([speed[500:1000].sum() / 1000] * 8, 0.1)
    assert not detector.caveats(["0"])


@pytest.mark.parametrize("frames_too", [False, True])
def test_bouts_across_a_gap_are_left_out_and_counted(frames_too):
    heads, headings, truth = swum(4, 6)
    detector, found = FreeBoutDetector(1, LENGTH_PX), []
    for n in range(0, len(heads), 10):
        hidden = (abs(n / 1000 - truth[0][::2] - 0.08) < 0.07).any()
        if not (hidden and frames_too):
            blank = np.array([np.nan if hidden else 0])
            found += detector.push(n / 1000, heads[n] + blank, headings[n] + blank)
    assert [bout.start_s for bout in found] == pytest.approx(truth[0][1::2], abs=0.02)
    assert "3 of 6 bouts are left out" in detector.caveats(["0"])[0]


def test_a_rate_too_low_for_bouts_is_warned_of():
    assert "At 2 frames/s" in detected(*swum(5, 5)[:2], 2)[1].caveats(["0"])[0]


@pytest.mark.parametrize(
    ("fps", "count", "seconds"), [(10, 1, 4), (100, 1, 4), (1000, 1, 4), (50, 4, 8)]
)
def test_filmed_bouts_and_their_turns_are_found_at_any_rate_and_in_contacts(fps, count, seconds):
    film, true, found = Film(3, fps=fps, count=count, well_mm=40 / count**0.75), set(), []
    tracker = tracker_for([film.first] * 3, count)
    detector = FreeBoutDetector(count, tracker.look.length_px)
    for time_s, pixels, heads, _ in film.frames(seconds):
        tracker.track(pixels, time_s)
        found += detector.push(time_s, *tracker.heads_and_headings())
        true |= {swim for swim in film.larvae.latest if 0 < swim.start_s < seconds - 0.4}
        owners = abs(tracker.lines_px[:, :1] - heads).argmin(axis=1)
    found = sorted((owners[b.fish], b) for b in found if b.start_s < seconds - 0.4)
    assert len(found) == len(true) > 1
    for (_, bout), (_, swim) in zip(found, sorted((s.fish, s) for s in true), strict=True):
        assert bout.start_s == pytest.approx(swim.start_s, abs=0.06)
        # A fish that is half covered shows less of its heading.
        assert bout.turn_rad == pytest.approx(-swim.turn_rad, abs=0.1 if count == 1 else 0.15)
        assert bout.distance_px / 10 == pytest.approx(abs(swim.step_mm), abs=0.2)


def test_bouts_start_where_bouter_has_them(data):
    import h5py

    folder = data / "free/stytra_session"
    log = read_free_log(folder / "162934_behavior_log.hdf5", print)
    detector = FreeBoutDetector(3, 4 * log.px_per_mm)
    frames = zip(log.time_s, log.heads_px, log.headings_rad, strict=True)
    found = sorted((b.fish, b.start_s) for frame in frames for b in detector.push(*frame))
    with h5py.File(folder / "test_extracted_bouts.h5") as file:
        theirs = sorted(
            (fish, bout["block0_values"][0, list(bout["block0_items"]).index(b"t")])
            for fish in range(3)
            for bout in file[f"bouts/i{fish}"].values()
        )
    assert np.array(found) == pytest.approx(np.array(theirs), abs=0.013)  # Two frames.
