import cv2
import numpy as np
import pytest

from rig import analyze
from tests.analysis.free.drawn import filmed, plate
from tests.runs import replay


def replayed(frames, folder, fish):
    path = folder / "clip.avi"
    writer = cv2.VideoWriter(
        path, cv2.VideoWriter_fourcc(*"FFV1"), 10, frames[0].shape[::-1], False
    )
    for frame in frames:
        writer.write(frame)
    writer.release()
    return replay(path, folder / "session", track=("fish",), overrides=fish)


@pytest.fixture(scope="module")
def pairs(tmp_path_factory):
    """Two fish in each of six wells, which glide three times as fast in row B."""
    light, centres = plate(2, 3, 120)
    steps = list(zip(centres, [2, 2, 2, 6, 6, 6], strict=True))
    frames = [
        filmed(light, [(c + n * px + y, 0) for c, px in steps for y in (-15j, 15j)], 30, n)
        for n in range(6)
    ]
    return replayed(
        frames, tmp_path_factory.mktemp("pairs"), {"fish.wells": "2x3", "fish.count": 2}
    )


def test_a_plate_map_labels_every_fish_of_a_well_however_it_is_spelt(pairs, tmp_path):
    sheet = tmp_path / "map.csv"
    sheet.write_text(
        "id,Well,genotype\n1,A01,wt\n2,a2,wt\n3,A-3,wt\n4,B01,mut\n5,B 2,mut\n6,B3,mut"
    )
    result = analyze("swim", pairs.path, tmp_path / "out", by="genotype", animals=sheet).result
    [speed] = [c for c in result["contrasts"] if c["measure"] == "speed_lengths_s"]
    assert list(speed["groups"]) == ["wt", "mut"]
    assert speed["difference"] == pytest.approx(40 / 30, rel=0.25)


def test_a_speck_on_a_scratch_is_not_called_a_fish(tmp_path):
    light = np.full((160, 160), 190.0)
    cv2.line(light, (50, 80), (130, 80), 110, 2)
    cv2.circle(light, (58, 80), 3, 40, -1)
    session = replayed([filmed(light, [], 30, n) for n in range(4)], tmp_path, {})
    assert any("No fish was found" in warning for warning in session.summary()["warnings"])


def test_a_fish_that_comes_late_takes_over_from_a_doubtful_mark(tmp_path, monkeypatch):
    water = np.full((160, 240), 120.0)
    mark = 255.0 - cv2.GaussianBlur(filmed(water, [(60 + 40j, 0)], 22), (0, 0), 1.6)
    frames = [filmed(mark, [(100 + n + 120j, 0)] * (n > 10), 50, n) for n in range(26)]
    # As with a camera, whose sample is from before the run.
    monkeypatch.setattr("hardware._videos.VideoFileCamera.sample", lambda _: frames[:5])
    session = replayed(frames, tmp_path, {})
    heads = session.array("fish")["x_px"] + 1j * session.array("fish")["y_px"]
    assert abs(heads[0] - (60 + 40j)) < 3
    assert abs(heads[-1] - (125 + 120j)) < 3
    assert any("A plainer fish was found at 2.1 s" in w for w in session.summary()["warnings"])
