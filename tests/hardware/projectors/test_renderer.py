"""Pixels from the shaders, in a widget like the operator's preview."""

from dataclasses import dataclass

import numpy as np
import pytest

from hardware._projectors._renderer import ShaderError
from stimuli import Blank, Grating, LoomingDisc, Stimulus
from stimuli._screen import Screen
from tests.hardware.projectors.drawing import HEIGHT, WIDTH, X_MM, Y_MM, draw, needs_display

__all__ = ["draw"]

pytestmark = needs_display


@dataclass(frozen=True)
class Spot(Stimulus):
    x_mm: float = 5.0
    y_mm: float = 2.0
    shader = """
        uniform float x_mm, y_mm;
        float luminance(vec2 mm) { return inside(1.0 - distance(mm, vec2(x_mm, y_mm))); }
    """


@dataclass(frozen=True)
class Angle(Stimulus):
    axis: int = 0
    shader = """
        uniform float axis;
        float luminance(vec2 mm) { return 0.5 + degrees_of(mm)[int(axis)] / 180.0; }
    """


def centre_px(image):
    light = image[..., 0] / image[..., 0].sum()
    return light.sum(0) @ np.arange(WIDTH) + 0.5, light.sum(1) @ np.arange(HEIGHT) + 0.5


@pytest.mark.parametrize("position_mm", [0.0, 0.037, 1.21, 3.6e5 + 0.013])
@pytest.mark.parametrize("period_mm", [10.0, 0.73, 0.13])
@pytest.mark.parametrize("profile", ["square", "sine"])
def test_each_pixel_is_the_gratings_mean_over_it(draw, profile, period_mm, position_mm):
    fine_mm = X_MM[:, None] + (np.arange(2000) + 0.5 - 1000) / 20_000
    wave = np.sin(2 * np.pi * (fine_mm - position_mm) / period_mm)
    expected = 0.5 + 0.4 * (np.sign(wave) if profile == "square" else wave).mean(axis=1)
    image = draw(Grating(period_mm, contrast=0.8, profile=profile), position_mm=position_mm)
    assert np.abs(image - expected[:, None]).max() < 1 / 255


def test_a_grating_at_90_degrees_moves_to_the_left_which_is_up(draw):
    before, after = (draw(Grating(direction_deg=90), position_mm=mm) for mm in (0, 1))
    assert np.abs(after[:-10] - before[10:]).max() < 0.01


@pytest.mark.parametrize(
    ("optics", "expected_px"),
    [
        ({}, (170, 80)),
        ({"px_per_mm": 15}, (195, 70)),
        ({"pixel_aspect": 2}, (170, 90)),
        ({"centre_px": (50, 60)}, (100, 40)),
        ({"rotation_deg": 90}, (100, 50)),
        ({"mirror": True}, (170, 120)),
        ({"mirror": True, "rotation_deg": 90}, (140, 50)),
        ({"rotation_deg": 30}, (153.30, 57.68)),
    ],
)
def test_a_spot_ahead_and_to_the_left_lands_where_calibrated(draw, optics, expected_px):
    assert centre_px(draw(Spot(), **optics)) == pytest.approx(expected_px, abs=0.05)


@pytest.mark.parametrize("level", [0, 0.1, 0.5, 1])
def test_gamma_makes_light_proportional_to_luminance(draw, level):
    assert draw(Blank(level), gamma=2.2) ** 2.2 == pytest.approx(level, abs=0.005)


@pytest.mark.parametrize(("index", "channel"), [(0, "red"), (1, "green"), (2, "blue")])
def test_only_the_chosen_channel_is_lit_even_in_the_patch(draw, index, channel):
    image = draw(Grating(), channel=channel, photodiode="top-left", lit=True)
    assert image.max(axis=(0, 1)).tolist() == np.eye(3)[index].tolist()


@pytest.mark.parametrize(("shape", "area_mm2"), [("ellipse", 24 * np.pi), ("rectangle", 96)])
def test_the_mask_turns_with_the_animal(draw, shape, area_mm2):
    light = draw(Blank(1), mask_mm=(16, 6), mask_shape=shape, rotation_deg=90)[..., 0]
    assert light.sum() / 100 == pytest.approx(area_mm2, rel=0.002)
    assert ((light[:, 120] > 0.5).sum(), (light[100] > 0.5).sum()) == (160, 60)


@pytest.mark.parametrize(
    ("corner", "expected_px"),
    [
        ("top-left", (15, 15)),
        ("top-right", (225, 15)),
        ("bottom-left", (15, 185)),
        ("bottom-right", (225, 185)),
    ],
)
def test_the_patch_ignores_mask_and_rotation(draw, corner, expected_px):
    optics = {"photodiode": corner, "photodiode_px": 30, "mask_mm": (2, 2), "rotation_deg": 40}
    image = draw(Blank(0), lit=True, **optics)
    assert (image[..., 0].sum(), centre_px(image)) == (900, pytest.approx(expected_px))


@pytest.mark.parametrize("screen", [Screen("flat", 5), Screen("cylinder", 9)])
@pytest.mark.parametrize("axis", [0, 1])
def test_shaders_and_python_agree_on_visual_angle(draw, screen, axis):
    shown_deg = 180 * (draw(Angle(axis), screen=screen)[..., 0] - 0.5)
    assert np.abs(shown_deg - screen.degrees_of(X_MM, Y_MM)[axis]).max() < 0.4


def test_a_cylinder_lit_from_outside_is_unwarped(draw):
    screen, azimuth, height_mm = Screen("cylinder", 10), np.radians(50), 3.0
    shrink = 60 / (60 + 10 * (1 - np.cos(azimuth)))
    expected_px = 120 + 100 * np.sin(azimuth) * shrink, 100 - 10 * height_mm * shrink
    image = draw(Spot(10 * azimuth, height_mm), screen=screen, throw_mm=60)
    assert centre_px(image) == pytest.approx(expected_px, abs=0.5)
    assert draw(Blank(1), screen=screen, throw_mm=60)[100, [5, 120, 235], 0].tolist() == [0, 1, 0]


@pytest.mark.parametrize("elapsed_s", [2.5, 3.2, 3.35])
def test_the_looming_disc_has_its_angular_size(draw, elapsed_s):
    disc = LoomingDisc(level=1, background=0)
    radius_mm = np.sqrt(draw(disc, elapsed_s)[..., 0].sum() / 100 / np.pi)
    shown_deg = np.degrees(2 * np.arctan(radius_mm / 5))
    assert shown_deg == pytest.approx(disc.size_deg(elapsed_s), rel=0.005)


@pytest.mark.parametrize(
    ("stimulus", "message"),
    [
        (Stimulus(), "Stimulus has no shader"),
        (Spot(x_mm="far"), "`x_mm`, which is not given"),
        (Spot(y_mm=float("nan")), "`y_mm`, which is nan"),
    ],
)
def test_mistakes_in_a_stimulus_are_named(draw, stimulus, message):
    with pytest.raises(ShaderError, match=message):
        draw(stimulus)
