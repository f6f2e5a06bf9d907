import dataclasses
import json

import cv2
import numpy as np
import pytest

from analysis import InputError
from analysis._free import FishSettings, Plate, find_wells
from tests.analysis.free.plates import PLATES, any_photograph, photograph, verdict


def found(pixels, **settings):
    return find_wells(pixels, FishSettings(**{"wells": "auto"} | settings))


@pytest.fixture(scope="module")
def slanted():
    return photograph(PLATES[2], tilt=0.08, barrel=0.06, turn_deg=4)


@pytest.mark.parametrize(
    ("kind", "view"),
    [
        (PLATES[4], {"look": "dark field", "barrel": 0.1, "tilt": 0.06j, "dim": 0.7}),
        (PLATES[5], {"look": "black", "turn_deg": 20, "tilt": -0.08}),
        (PLATES[3], {"look": "faint", "zoom": 1.4, "shift": 0.1 + 0.1j}),
    ],
)
def test_plates_are_found_through_other_labs_lenses(kind, view):
    assert verdict(kind, **view) == "right"


@pytest.mark.parametrize(("stagger_px", "down_px"), [(55, 95), (0, 150)])
def test_wells_off_a_square_lattice_are_refused(stagger_px, down_px):
    pixels = np.full((560, 800), 200, np.uint8)
    for row, column in np.ndindex(480 // down_px, 6):
        cv2.circle(
            pixels, (90 + 110 * column + row % 2 * stagger_px, 90 + down_px * row), 45, 90, 3
        )
    with pytest.raises(InputError):
        found(pixels)


def test_a_column_that_a_strong_slant_hides_is_not_left_out_in_silence():
    kind, view = any_photograph(1008)
    assert verdict(kind, **view) in ("right", "refused")


def test_too_few_rows_and_columns_are_refused_and_not_picked_from_the_rest(slanted):
    with pytest.raises(InputError, match="4x6 wells, not 3x4"):
        found(slanted[0], wells="3x4")


@pytest.mark.parametrize(
    ("turns", "mirrored", "corner"),
    [(1, False, "bottom-left"), (2, False, "bottom-right"), (0, True, None), (3, True, "top-left")],
)
def test_wells_are_named_as_on_the_plate_however_it_lies(slanted, turns, mirrored, corner):
    pixels, centres, _ = slanted
    y, x = np.indices(pixels.shape)
    seen, places = (np.rot90(p, turns)[:, :: -1 if mirrored else 1] for p in (pixels, x + 1j * y))
    plate = found(seen.copy(), wells="4x6", mirrored=mirrored, first_corner=corner)
    at = plate.centres_px.round()
    assert abs(places[at.imag.astype(int), at.real.astype(int)] - centres.ravel()).max() < 6


def test_given_ends_keep_the_bend_and_a_plate_survives_its_json(slanted):
    pixels, centres, _ = slanted
    first, last = centres[0, 0], centres[-1, -1]
    given = {"wells_px": (first.real, first.imag, last.real, last.imag), "first_well": "C7"}
    plate = found(pixels, wells="4x6", moved_px={"C8": (250, 130)}, **given)
    assert plate.names[::23] == ["C7", "F12"]
    assert plate.centres_px[1] == 250 + 130j
    assert abs(np.delete(plate.centres_px - centres.ravel(), 1)).max() < 4
    assert Plate(**json.loads(json.dumps(dataclasses.asdict(plate)))) == plate
    with pytest.raises(InputError, match="C7 to F12"):
        plate.with_moved({"A1": (0, 0)})
