"""Dots, windmills, pictures and layers, measured in their pixels."""

import json
from dataclasses import dataclass, replace

import av
import numpy as np
import pytest
from PIL import Image

import stimuli
from stimuli import (
    Blank,
    Flash,
    Grating,
    Layers,
    Masked,
    Picture,
    Placed,
    Prey,
    RandomDots,
    SplitField,
    Stimulus,
    Windmill,
)
from stimuli._playhead import Playhead
from stimuli._record import fields_of, rebuild
from stimuli._screen import Screen
from tests.hardware.projectors.drawing import X_MM, Y_MM, draw, needs_display

__all__ = ["draw"]
pytestmark = needs_display
BEARING_DEG = -np.degrees(np.arctan2(Y_MM, X_MM))
RADIUS_MM = np.hypot(X_MM, Y_MM)


@pytest.fixture
def grey(draw):
    return lambda *args, **kwargs: draw(*args, **kwargs)[..., 0]


def likeness(pairs, reach):
    """The covariance of each pair's frames, by the second one's shift (rows down, columns)."""
    spectra = np.fft.rfft2(pairs - pairs.mean())
    summed = np.fft.irfft2((spectra[:, 0].conj() * spectra[:, 1]).sum(axis=0))
    shifts = np.arange(-reach, reach + 1)
    height, width = summed.shape
    overlap = np.outer(1 - abs(shifts) / height, 1 - abs(shifts) / width)
    return summed[np.ix_(shifts, shifts)] / overlap, shifts - 1j * shifts[:, None]


@pytest.mark.parametrize(
    ("coherence", "direction_deg", "lifetime_s"), [(0.25, 90, 0.2), (0.5, 200, 0.1)]
)
def test_dots_have_their_coherence_speed_and_lifetime(grey, coherence, direction_deg, lifetime_s):
    """Frames a step apart match at no shift by their still dots, and at one shift by the moving.

    Together those are the dots that lived through the step, and step / lifetime of them do not.
    """
    speed_mm_s, step_s = 10 / lifetime_s, 0.25 * lifetime_s
    dots = RandomDots(coherence, direction_deg, speed_mm_s, lifetime_s, 0.3, dots_mm2=0.25)
    times_s = 60.0 * np.arange(100)[:, None] + [0, step_s]
    pairs = np.array([[grey(dots, t, px_per_mm=5) for t in pair] for pair in times_s], "f4")
    (across, shifts), (alone, _) = likeness(pairs, 20), likeness(pairs[:, [0, 0]], 20)

    def peak(covariance, centre):
        away = abs(shifts - centre)
        return (covariance - covariance[(away > 3) & (away < 4)].mean()) * (away <= 3)

    far = np.where(abs(shifts) > 5, across, 0)
    moving, still = peak(across, shifts.flat[far.argmax()]), peak(across, 0).sum()
    velocity_mm_s = (moving * shifts).sum() / moving.sum() / 5 / step_s
    lived = (moving.sum() + still) / peak(alone, 0).sum()
    assert moving.sum() / (moving.sum() + still) == pytest.approx(coherence, rel=0.03)
    assert velocity_mm_s == pytest.approx(
        speed_mm_s * np.exp(1j * np.radians(direction_deg)), rel=0.03
    )
    assert step_s / (1 - lived) == pytest.approx(lifetime_s, rel=0.03)


def test_dots_depend_on_seed_and_time_alone(grey):
    first, other = grey(RandomDots(0.5, seed=1), 3.0), grey(RandomDots(0.5, seed=2), 3.0)
    assert np.array_equal(first, grey(RandomDots(0.5, seed=1), 3.0))
    assert abs(np.corrcoef(first.ravel(), other.ravel())[0, 1]) < 0.1


@pytest.mark.parametrize(("frequency_hz", "turned_deg"), [(0, 25), (0.125, 50 / np.pi)])
def test_a_windmill_turns_clockwise(grey, frequency_hz, turned_deg):
    image = grey(Windmill(0.033, 12.5, 0.6, frequency_hz), 2.0)
    expected = 0.5 + 0.3 * np.sin(2 * np.pi * 0.033 * (BEARING_DEG - turned_deg))
    assert np.abs(image - expected)[RADIUS_MM > 3].max() < 0.01


@pytest.mark.parametrize(("screen", "facing_deg", "sense"), [("left", -90, 1), ("right", 90, -1)])
def test_a_drum_turns_clockwise_on_either_side(grey, screen, facing_deg, sense):
    image = grey(Windmill(0.03, 10, screen=screen), 1.0, screen=Screen("cylinder", 20))
    bearing_deg = facing_deg + sense * np.degrees(X_MM / 20)
    assert np.abs(image - 0.5 - 0.5 * np.sin(2 * np.pi * 0.03 * (bearing_deg - 10))).max() < 0.01


def test_one_eye_sees_stripes_and_the_other_grey(grey):
    striped = np.abs(grey(Windmill(eye="left")) - 0.5) > 0.01
    assert (BEARING_DEG[striped].min(), BEARING_DEG[striped].max()) == pytest.approx(
        (-160, -20), abs=1
    )


def test_prey_sweeps_out_and_back(grey):
    for elapsed_s, expected_deg in (0.25, 35), (1.0, 40):
        dark = 0.5 - grey(Prey(), elapsed_s) > 0.25
        assert BEARING_DEG[dark].mean() == pytest.approx(expected_deg, abs=0.5)
        assert RADIUS_MM[dark].mean() == pytest.approx(5 / np.tan(np.radians(30)), rel=0.02)


def test_flashes_last_whole_frames():
    playhead = Playhead()
    playhead.advance(0.0)
    playhead.switch(flash := Flash(1.0, on_s=0.05, off_s=0.1, count=2, background=0.0))
    levels = [flash.uniforms(playhead.advance(n / 60)[0], 0)["level"] for n in range(1, 25)]
    assert levels == ([1] * 3 + [0] * 6) * 2 + [0] * 6


def test_a_placed_stimulus_is_moved_and_turned(grey):
    image = grey(Placed(Grating(4, profile="sine"), 3, -2, 30), position_mm=1)
    along_mm = (X_MM - 3) * np.cos(np.pi / 6) + (Y_MM + 2) * np.sin(np.pi / 6)
    assert np.abs(image - 0.5 - 0.5 * np.sin(2 * np.pi * (along_mm - 1) / 4)).max() < 0.01


def test_each_well_keeps_its_own_stimulus(grey):
    inner = Grating(3, 2), Placed(SplitField(), 6, 1, 90), Windmill(0.02, 9)
    places_mm = -7, 6, 0
    wells = [Masked(each, 5, x_mm=x_mm) for each, x_mm in zip(inner, places_mm, strict=True)]
    image, bare = grey(Layers(wells, background=0.2), 1.0, 2.0), np.ones(RADIUS_MM.shape, bool)
    for each, x_mm in zip(inner, places_mm, strict=True):
        away_mm = np.hypot(X_MM - x_mm, Y_MM)
        assert np.abs(image - grey(each, 1.0, 2.0))[away_mm < 2.4].max() < 0.01
        bare &= away_mm > 2.6
    assert image[bare] == pytest.approx(0.2, abs=0.01)


def test_a_split_field_and_a_translucent_surround(grey):
    veil = Masked(Blank(0.0), 8, 4, shape="rectangle", outside=True, opacity=0.5)
    image = grey(Layers((SplitField(Blank(1.0), Blank(0.2), gap_mm=1), veil), background=0.8))
    assert image[[10, 85, 100, 115, 190], 120] == pytest.approx([0.5, 1, 0.8, 0.2, 0.1], abs=0.01)


def test_a_users_own_shader_can_be_layered_twice(grey):
    @dataclass(frozen=True)
    class Own(Stimulus):
        x: float = 0.0
        shader = """
            #define HALF 0.5
            uniform float x;  // Its name is also a swizzle's.
            const float EDGE = radians(0.0), GAIN = 2.0;
            float lit(float v) { return step(EDGE, v) * HALF * GAIN; }
            float luminance(vec2 mm) { return lit(mm.x - x); }
        """

    image = grey(SplitField(Own(-5.0), Own(5.0)))
    assert (image[10].sum(), image[190].sum()) == pytest.approx((170, 70))


def test_time_runs_on_while_a_stimulus_only_changes_place():
    playhead, stripes = Playhead(), Grating(speed_mm_s=10)
    for second, shown in enumerate([Placed(stripes), Placed(stripes, 1), Placed(stripes, 2)]):
        playhead.switch(shown)
        assert playhead.advance(second)[:2] == (second, 10 * second)
    playhead.switch(Placed(replace(stripes, speed_mm_s=1)))
    assert playhead.advance(3)[:2] == (1, 21)


def test_an_image_keeps_its_shape_and_light_and_a_changed_file_is_refused(grey, tmp_path):
    path = tmp_path / "pé ture.png"
    Image.fromarray(np.kron([[255, 0], [128, 0]], np.ones((25, 51))).astype(np.uint8)).save(path)
    picture = Picture(str(path), width_mm=10.2, background=0.8)
    image = grey(picture)
    expected = [1, 0, (128 / 255) ** 2.2, 0.8, 0.8]
    assert image[[88, 88, 112, 70, 100], [95, 145, 95, 95, 60]] == pytest.approx(expected, abs=0.01)
    tiled = grey(replace(picture, tiled=True), position_mm=102_002.0)
    assert tiled[80:120, 100:180] == pytest.approx(image[80:120, 80:160], abs=0.02)
    whole = Layers((Blank(), Masked(Placed(picture, 1, 2), 5)))
    record = json.loads(json.dumps({"type": "Layers", "fields": fields_of(whole)}))
    assert np.array_equal(grey(rebuild(record, vars(stimuli))), grey(whole))
    path.write_bytes(b"something else")
    with pytest.raises(ValueError, match="has changed"):
        rebuild(record, vars(stimuli))
    with pytest.raises(ValueError, match="not an image or a movie"):
        grey(Picture(str(path)))


def test_a_movie_plays_at_its_own_rate(grey, tmp_path):
    with av.open(path := str(tmp_path / "movie.mkv"), "w") as container:
        stream = container.add_stream("ffv1", 10, width=32, height=32, pix_fmt="gray")
        for level in 0, 255, 128:
            frame = av.VideoFrame.from_ndarray(np.full((32, 32), level, np.uint8), "gray")
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    shown = [grey(Picture(path), time_s)[100, 120] for time_s in (0.05, 0.15, 0.25, 0.35)]
    assert shown == pytest.approx([0, 1, 0.22, 0], abs=0.01)
    assert grey(Picture(path, loop=False), 9.05)[100, 120] == pytest.approx(0.22, abs=0.01)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: RandomDots(50), "coherence must be from 0 to 1"),
        (lambda: RandomDots(diameter_mm=3), "Lower diameter_mm"),
        (lambda: Windmill(eye="Left"), "'both' or 'left' or 'right'"),
        (lambda: Placed(Blank(), float("nan")), "x_mm must be a finite number"),
        (lambda: Layers([Blank]), "stimuli, such as"),
        (lambda: Picture("nowhere.png"), "no picture at"),
    ],
)
def test_bad_fields_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
