"""Stimuli in degrees, measured from rendered pixels with geometry of the tests' own."""

import numpy as np
import pytest
from scipy.ndimage import map_coordinates
from scipy.spatial.transform import Rotation

from stimuli._angular import AngularGrating, Dot
from stimuli._rotation import RotatingTexture
from stimuli._screen import Screen
from tests.hardware.projectors.test_renderer import HEIGHT, WIDTH, draw, pytestmark  # noqa: F401

EYE_MM = 20.0
SHAPES = ["flat", "cylinder"]


def ray(azimuth_deg, elevation_deg):
    """Unit vectors (..., 3): towards the head, up, and at the middle of the screen."""
    a, e = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(elevation_deg))
    return np.stack([np.sin(a) * np.cos(e), np.sin(e), np.cos(a) * np.cos(e)], axis=-1)


def on_screen_mm(rays, shape):
    x, y, z = np.moveaxis(rays, -1, 0)
    if shape == "flat":
        return EYE_MM * np.array([x / z, y / z])
    return EYE_MM * np.array([np.arctan2(x, z), y / np.hypot(x, z)])


@pytest.fixture
def look(draw):  # noqa: F811
    def look(stimulus, rays, shape, elapsed_s=0.0):
        """The luminance along each ray, from an image just large enough to hold them all."""
        x_mm, y_mm = on_screen_mm(rays, shape)
        scale = min(10, (WIDTH - 4) / np.ptp(x_mm), (HEIGHT - 4) / max(np.ptp(y_mm), 1e-9))
        left, top = 2 - scale * x_mm.min(), 2 + scale * y_mm.max()
        screen = Screen(shape, EYE_MM)
        image = draw(stimulus, elapsed_s, screen=screen, px_per_mm=scale, centre_px=(left, top))
        places = [top - scale * y_mm - 0.5, left + scale * x_mm - 0.5]
        return map_coordinates(image[..., 0], places, order=1)

    return look


def diameters_deg(look, dot, azimuth_deg, elevation_deg, shape, elapsed_s=0.0):
    """The dark arc of each of 12 great circles through a direction."""
    centre, up = ray(azimuth_deg, elevation_deg), ray(azimuth_deg, elevation_deg + 90)
    turn = np.linspace(0, np.pi, 12, endpoint=False)[:, None, None]
    away = np.radians(np.linspace(-0.7, 0.7, 701) * dot.size_deg)[:, None]
    sideways = np.cos(turn) * up + np.sin(turn) * np.cross(centre, up)
    seen = look(dot, np.cos(away) * centre + np.sin(away) * sideways, shape, elapsed_s)
    return np.trapezoid(1 - seen / seen.max(), np.degrees(away[:, 0]))


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("place_deg", [(0, 0), (73, 0), (-73, 0), (0, 45), (-73, -45)])
def test_a_5_degree_dot_subtends_5_degrees(look, shape, place_deg):
    dot = Dot(5, start_deg=place_deg[0], elevation_deg=place_deg[1])
    found = diameters_deg(look, dot, *place_deg, shape)
    np.testing.assert_allclose(found, 5, rtol=0.02)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("speed_deg_s", [25, -25])
def test_a_large_dot_moves_at_its_speed(look, shape, speed_deg_s):
    dot = Dot(26, speed_deg_s, start_deg=-speed_deg_s)
    found = diameters_deg(look, dot, 2 * speed_deg_s, 0, shape, elapsed_s=3)
    np.testing.assert_allclose(found, 26, rtol=0.02)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("size_deg", "centre_deg"), [(5, 0), (5, -65), (26, 40)])
def test_a_grating_is_a_drifting_sine_in_azimuth(look, shape, size_deg, centre_deg):
    azimuth_deg = centre_deg + np.linspace(-0.6, 0.6, 50) * size_deg
    rays = ray(azimuth_deg, np.array([[0], [15]]))
    seen = look(AngularGrating(size_deg, 25, contrast=0.8), rays, shape, 0.33)
    expected = 0.5 + 0.4 * np.sin(2 * np.pi * (azimuth_deg - 25 * 0.33) / size_deg)
    np.testing.assert_allclose(seen, [expected] * 2, atol=0.02)


@pytest.mark.parametrize("kind", [Dot, AngularGrating])
def test_contrast_fades_in(look, kind):
    stimulus, rays = kind(26, 0, fade_s=0.5), ray(np.linspace(-20, 20, 200), 0)
    darkest = [look(stimulus, rays, "cylinder", t).min() for t in (0, 0.25, 0.5, 4)]
    np.testing.assert_allclose(darkest, [0.5, 0.25, 0, 0], atol=0.01)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_texture_turns_rigidly_at_the_flow_that_the_fly_is_given(look, shape):
    texture = RotatingTexture(30, axis_deg=10, wavelength_deg=40)
    azimuth_deg = np.linspace(-25, 25, 15)
    rays = ray(azimuth_deg, np.linspace(-15, 15, 9)[:, None])
    turned = Rotation.from_rotvec(30 * 0.5 * ray(10, 0), degrees=True).apply(rays.reshape(-1, 3))
    before = look(texture, rays, shape)
    assert before.std() > 0.15
    np.testing.assert_allclose(look(texture, turned, shape, 0.5), before.ravel(), atol=0.03)
    rise_deg_s = 30 * np.cross(ray(10, 0), ray(azimuth_deg, 0))[:, 1]
    np.testing.assert_allclose(texture.upward_deg_s(azimuth_deg), rise_deg_s, atol=1e-9)


def test_blank_patches_stay_where_the_fly_is_told_they_are(look):
    texture = RotatingTexture(blank_deg=(-30.0, 15.0), patch_width_deg=20, patch_height_deg=40)
    azimuth_deg, elevation_deg = np.meshgrid(np.arange(-47.5, 50, 5), np.arange(-27.5, 30, 5))
    rays = ray(azimuth_deg, elevation_deg)
    seen = np.array([look(texture, rays, "cylinder", t) for t in (0, 0.4, 1.1, 2.3, 3.1)])
    blank = np.abs(seen - 0.5).max(axis=0) < 0.005
    assert blank.sum() == 2 * 4 * 8
    np.testing.assert_array_equal(blank, texture.contrast_at(azimuth_deg, elevation_deg) == 0)


def test_impossible_stimuli_are_refused():
    with pytest.raises(ValueError, match="size_deg above 0"):
        Dot(0)
    with pytest.raises(ValueError, match="finite"):
        AngularGrating(speed_deg_s=np.nan)
    with pytest.raises(ValueError, match="at most 8 patches"):
        RotatingTexture(blank_deg=(0.0,) * 9)
