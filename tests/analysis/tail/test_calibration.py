import json
import re
from dataclasses import asdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis import InputError
from analysis.tail import TailCalibration, TailTracker, calibrate_tail, calibration_warnings
from tests.analysis.tail import footage as f


def larva(**traits):
    return f.simulated(0.02, {"spontaneous_hz": 0, **traits}, width_px=260, height_px=200)[0]


@pytest.fixture(scope="module")
def clip():
    return larva()


def assert_on_the_tail(found, clip):
    (base, tip), (true_base, true_tip) = np.reshape([found.line_px, clip.line_px], (2, 2, 2))
    assert np.hypot(*(base - true_base)) < 0.2 * np.hypot(*(true_tip - true_base))
    assert np.hypot(*(tip - true_tip)) < 0.2 * np.hypot(*(true_tip - true_base))


@pytest.mark.parametrize(
    ("heading_deg", "length_fraction", "polarity"),
    [(0, 0.7, -1), (75, 0.3, 1), (200, 0.9, 1), (310, 0.5, -1)],
)
def test_the_larva_is_found_at_any_angle_size_and_polarity(heading_deg, length_fraction, polarity):
    clip = larva(heading_deg=heading_deg, length_fraction=length_fraction)
    found = calibrate_tail((f.inverted(clip) if polarity > 0 else clip).frames)
    assert found.polarity == polarity
    assert_on_the_tail(found, clip)


def test_the_larva_is_found_among_clutter_in_one_frame(clip):
    dirty = f.cluttered(clip)
    assert_on_the_tail(calibrate_tail(dirty.frames[:1]), dirty)


@pytest.mark.parametrize("change", [lambda clip: clip, f.inverted], ids=["dark", "bright"])
def test_a_lit_channel_is_not_taken_for_the_tail_in_it(clip, change):
    frames = change(clip).frames * (np.abs(np.arange(200) - 100) < 25)[:, None]
    found, alone = (calibrate_tail(each, clip.line_px) for each in (frames, change(clip).frames))
    assert found.polarity == alone.polarity
    assert found.widths_px == pytest.approx(alone.widths_px, rel=0.3)


def test_some_frames_may_lack_the_larva(clip):
    frames = [*clip.frames, *f.empty_scene("texture", count=2)]
    alone = calibrate_tail(clip.frames, clip.line_px)
    assert calibrate_tail(frames, clip.line_px).length_px == pytest.approx(alone.length_px, rel=0.1)


def test_blank_frames_do_not_hide_the_larva(clip):
    late = f.after_darkness(clip, 7)
    assert calibrate_tail(late.frames, clip.line_px) == calibrate_tail(clip.frames, clip.line_px)


@pytest.mark.parametrize(
    "kind", ["blank", "noise", "texture", "grating", "dust", "edge", "clutter"]
)
def test_no_larva_is_found_where_there_is_none(kind):
    assert calibrate_tail(f.empty_scene(kind, count=3)) is None


@pytest.mark.parametrize("kind", ["blank", "noise", "edge"])
def test_a_line_on_nothing_finds_no_larva(kind):
    assert calibrate_tail(f.empty_scene(kind), (130, 60, 130, 150)) is None


def test_a_reversed_line_is_turned(clip):
    assert calibrate_tail(clip.frames, f.redrawn(clip, 1, 0).line_px).line_px == clip.line_px


def test_a_sloppy_line_is_moved_onto_the_tail_and_cut_to_length(clip):
    x0, y0, x1, _ = clip.line_px
    found = calibrate_tail(clip.frames, f.redrawn(clip, 0, 1.5, 0.08).line_px)
    assert found.base_px == pytest.approx((x0, y0), abs=1)
    assert found.length_px == pytest.approx(x0 - x1, rel=0.12)


@pytest.mark.parametrize(
    ("line_px", "cause"),
    [
        ((50, 50, 50, 50), "0 pixels long"),
        ((50, 50, 900, 50), "off the image, which is 260 x 200"),
        ((50, 50, np.nan, 50), "not four numbers"),
        ((50, 50, 100), "not four numbers"),
    ],
)
def test_an_unusable_line_is_refused_with_its_cause(clip, line_px, cause):
    with pytest.raises(InputError, match=cause):
        calibrate_tail(clip.frames, line_px)


X_PX, Y_PX = st.floats(-5, 265), st.floats(-5, 205)


@settings(max_examples=60)
@given(st.tuples(X_PX, Y_PX, X_PX, Y_PX) | st.tuples(*[st.floats()] * 4))
def test_any_line_is_accepted_or_refused(clip, line_px):
    refusal = found = None
    try:
        found = calibrate_tail(clip.frames[:2], line_px)
    except InputError as error:
        refusal = str(error)
    assert refusal is None or refusal.startswith("The tail line")
    assert found is None or 0 <= TailTracker(found).track(clip.frames[2]).confidence <= 1


def test_a_calibration_survives_json_and_a_damaged_one_is_refused(clip):
    found = calibrate_tail(clip.frames, clip.line_px)
    stored = json.loads(json.dumps(asdict(found)))
    assert TailCalibration(**stored) == found
    for damage in {"widths_px": [3.0]}, {"polarity": 0}, {"base_px": [np.nan, 0]}:
        with pytest.raises(InputError, match="tail calibration"):
            TailCalibration(**stored | damage)


@pytest.mark.parametrize(
    ("line_px", "cause"),
    [
        ((84, 99, 152, 102), "runs across the larva, perhaps because x and y are swapped"),
        ((98, 35, 98, 80), "lies mostly on the larva's head"),
        ((20, 82, 85, 83), "points at the larva"),  # The agarose's edge.
        ((50, 42, 51, 76), "misses the larva, perhaps because it was drawn on a picture of half"),
        ((100, 122, 102, 152), "covers too little"),
    ],
)
def test_a_wrong_line_is_refused_with_its_likely_cause_and_a_right_one(data, line_px, cause):
    real = f.recording(data, "bonzeb_omr")
    with pytest.raises(InputError, match=cause) as refusal:
        calibrate_tail(real.sample(), line_px)
    offered = re.search(r"seems to be at (\S+)", str(refusal.value))[1].split(",")
    assert_on_the_tail(calibrate_tail(real.sample(), [*map(float, offered)]), real)


def test_several_larvae_are_counted_and_any_can_be_chosen(clip):
    frames = np.concatenate([clip.frames[:, 60:140]] * 3, axis=1)
    found = calibrate_tail(frames)
    lines = sorted([found.line_px, *found.others_px], key=lambda line: line[1])
    assert [line[1] for line in lines] == pytest.approx([40, 120, 200], abs=3)
    assert "3 larvae" in calibration_warnings(found)[0]
    for line in lines:
        chosen = calibrate_tail(frames, line)
        assert (chosen.line_px, chosen.others_px) == (line, ())
    assert calibrate_tail(clip.frames).others_px == ()


@pytest.mark.parametrize("given", [False, True])
def test_a_larva_that_slips_early_is_placed_where_it_lay_at_first(clip, given):
    frames = [clip.frames[0], *np.roll(np.tile(clip.frames, (2, 1, 1)), (25, -9), (1, 2)) // 2]
    found = calibrate_tail(frames, clip.line_px if given else None)
    assert found.base_px[1] == pytest.approx(clip.line_px[1], abs=1.5)
    assert_on_the_tail(found, clip)


def test_neighbours_that_swim_much_are_mentioned_too(data):
    frames = np.asarray(f.recording(data, "bonzeb_omr").frames)
    places = np.arange(11) * len(frames) // 11
    three = np.concatenate([frames[places - shift] for shift in (0, 100, 250)], axis=2)
    found = calibrate_tail(list(three))
    assert sorted(round(line[0], -2) for line in (found.line_px, *found.others_px)) == [
        100,
        300,
        500,
    ]
