"""Free fish from end to end: runs, replay, exports, registration and the analysis."""

import cv2
import numpy as np
import pandas as pd
import pytest

from analysis import InputError
from analysis._free import mapped, px_per_screen_mm, register
from rig import analyze
from rig._contracts import load_rig
from rig._export import export_session
from rig._setup.calibrate import calibrate
from rig._studies.swim._dish import Dish
from rig._trackers.fish import Layout
from stimuli import Blank, Layers, Masked
from tests.free import Film, tracker_for
from tests.hardware.projectors.drawing import X_MM, Y_MM, draw, needs_display
from tests.runs import plan, replay, simulate

__all__ = ["draw"]
PLATE = {
    "camera.free": {"rows": 2, "columns": 3, "well_mm": 20, "px_per_mm": 7, "fps": 20},
    "fish": {"wells": "auto", "well_mm": 20},
    "rest_s": 0,
}


def on_plate(protocol, out, trials, settings=None, **free):
    every = PLATE | {"camera.free": PLATE["camera.free"] | free} | (settings or {})
    return simulate(protocol, out, every, trials=trials)


@pytest.fixture(scope="module")
def plate(tmp_path_factory):
    blocks = {"blocks": [{"level": [1, 0], "duration_s": 25}]}
    out = tmp_path_factory.mktemp("swim") / "plate"
    return on_plate("light-dark", out, 2, blocks, empty=[4], turn_bias_deg=20)


def test_an_empty_well_is_said_to_be_empty(plate):
    summary = plate.summary()
    assert summary["wells_empty"] == ["B2"]
    assert summary["warnings"] == ["These wells seem empty: B2."]
    assert summary["px_per_mm"] == pytest.approx(7, rel=0.03)


def test_a_planted_bias_and_the_dark_are_recovered_by_group(plate, tmp_path):
    sheet = tmp_path / "map.csv"
    sheet.write_text("well,genotype\nA1,wt\nA2,wt\nA3,wt\nB1,mut\nB2,mut\nB3,mut\n")
    result = analyze("swim", plate.path, tmp_path / "out", by="genotype", animals=sheet).result
    assert [fish["fish"] for fish in result["fish"]] == ["A1", "A2", "A3", "B1", "B3"]
    # The wall turns them too.
    assert result["means"]["turn_deg"]["mean"] == pytest.approx(20, abs=6)
    dark, light = (row["bout_rate_hz"] for row in result["responses"])
    assert dark > 1.25 * light
    assert {tuple(contrast["groups"]) for contrast in result["contrasts"]} == {("wt", "mut")}


def test_a_replay_without_video_finds_the_same_bouts(plate, tmp_path):
    again = replay(plate.path, tmp_path / "again")
    for stream in "fish", "fish_bouts", "fish_trials", "frames":
        assert again.array(stream).tobytes() == plate.array(stream).tobytes()


def test_exports_carry_it_all(plate, tmp_path):
    from pynwb import NWBHDF5IO

    export_session(plate, "csv", tmp_path)
    rows = pd.read_csv(tmp_path / "fish.csv")
    assert list(rows["well"][:6]) == ["A1", "A2", "A3", "B1", "B2", "B3"]
    assert (rows["x_px"].isna() == (rows["well"] == "B2")).all()
    export_session(plate, "nwb", tmp_path / "plate.nwb")
    with NWBHDF5IO(tmp_path / "plate.nwb") as io:
        nwb = io.read()
        assert len(nwb.intervals["fish_bouts"]) == len(plate.array("fish_bouts"))
        assert len(nwb.processing["behavior"]["fish_x_px"].data) == len(rows)


@pytest.mark.parametrize(
    ("protocol", "level"),
    [("free-omr", {}), ("free-dots", {"coherence": 1}), ("phototaxis", {})],
)
def test_each_fish_turns_to_its_own_side(tmp_path, protocol, level):
    blocks = {"blocks": [level | {"repeats": 4, "duration_s": 3}]}
    session = on_plate(protocol, tmp_path / "s", 4, blocks)
    sides = session.table("fish_trials").groupby("fish")["side"]
    assert (sides.sum() == 0).all()
    assert sides.agg(tuple).nunique() > 1
    assert np.mean([trial["towards_fraction"] for trial in session.trials]) > 0.65


def test_fish_escape_away_from_a_loom(tmp_path):
    blocks = {"blocks": [{"repeats": 4, "l_over_v_s": 0.04, "duration_s": 2, "side": "left"}]}
    session = on_plate("free-loom", tmp_path / "s", 4, blocks | {"rest_s": 0.5}, bout_rate_hz=0)
    (response,) = analyze("swim", session.path, tmp_path / "out").result["responses"]
    assert response["escape_fraction"] > 0.6
    assert np.mean([trial["escape_fraction"] for trial in session.trials]) > 0.6
    assert response["away_fraction"] > 0.7


def test_a_real_camera_must_be_registered(tmp_path):
    with pytest.raises(InputError, match="calibrate registration"):
        plan("free-omr", tmp_path / "s", {"camera": {"driver": "opencv", "device": 0}}, speed=1)


def test_registration_ends_with_a_check():
    class Operator:
        choose = busy = lambda *arguments: None

    result = calibrate("registration", load_rig("sim"), Operator())
    assert result["passed"]
    assert result["measured"]["check_error_mm"] < 0.1


@needs_display
def test_a_locked_stimulus_lands_on_its_fish_through_a_tilted_mirrored_projector(draw):
    film = Film(well_mm=16, px_per_mm=20)
    y, x = np.indices(film.first.shape)
    dish_mm = film.picture.to_mm(x + 1j * y)
    on_screen = mapped([[0.95, 0.25, 1], [0.2, -0.9, -0.5], [0.012, -0.008, 1]], dish_mm)
    xs, ys = np.unique(X_MM), np.unique(Y_MM)
    column = ((on_screen.real - xs[0]) / (xs[1] - xs[0])).astype(np.float32)
    row = ((ys[-1] - on_screen.imag) / (ys[1] - ys[0])).astype(np.float32)

    def filmed(stimulus):
        return cv2.remap(200 * draw(stimulus)[..., 0], column, row, cv2.INTER_LINEAR)

    def register_all(steps):
        dot = next(steps)
        while True:
            spot = dot and Masked(Blank(1), dot[1], None, dot[0].real, dot[0].imag, background=0)
            dot = steps.send(filmed(spot or Blank(0)))

    with pytest.raises(StopIteration) as end:
        register_all(register())
    to_screen, (height, width) = end.value.value.to_screen, film.first.shape
    scale = px_per_screen_mm(to_screen, complex(width, height) / 2)
    dish = Dish(Layout(1, None, None, scale, width, height, False), to_screen, {}, background=0)
    for seed in range(8):
        film = Film(seed, well_mm=16, px_per_mm=20)
        tracker = tracker_for([film.first])
        tracker.track(film.first, 0.0)
        dish.look(*tracker.heads_and_headings())
        marks = []
        for left_mm in 0, 3:
            mark = Layers((Masked(Blank(1), 1.0, y_mm=left_mm),), 0)
            dish.show(0, mark, "fish")
            light = filmed(dish.stimulus(0.0))
            marks.append((light * dish_mm).sum() / light.sum())
        head_mm, heading_rad, _ = film.larvae.poses(0.0)
        assert abs(marks[0] - head_mm[0]) < 0.3
        assert abs(np.angle((marks[1] - marks[0]) / (1j * np.exp(1j * heading_rad[0])), True)) < 3


def test_one_still_is_replayed_for_fish_but_not_for_a_tail(tmp_path):
    _, pixels, heads, _ = next(Film().frames(1))
    cv2.imwrite(str(tmp_path / "still.png"), pixels)
    (row,) = replay(tmp_path / "still.png", tmp_path / "s", track=("fish",)).array("fish")
    assert abs(complex(row["x_px"], row["y_px"]) - heads[0]) < 3
    with pytest.raises(InputError, match="one still picture"):
        replay(tmp_path / "still.png", tmp_path / "t")


def test_stytras_log_gives_bouters_bouts(data, tmp_path):
    import h5py

    folder = data / "free/stytra_session"
    result = analyze("swim", folder, tmp_path).result
    with h5py.File(folder / "test_extracted_bouts.h5") as file:
        theirs = [len(fish) for fish in file["bouts"].values()]
    assert [fish["bouts"] for fish in result["fish"]] == pytest.approx(theirs, abs=1)
