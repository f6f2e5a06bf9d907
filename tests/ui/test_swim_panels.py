"""Free fish's paths and the plate view."""

import cv2
import numpy as np
import pytest

from rig._files import home
from rig._trackers.fish import layout_of
from tests.free import Film
from tests.runs import replay, simulate


def test_a_plate_session_shows_paths_and_each_well(me, tmp_path):
    free = {"rows": 2, "columns": 3, "well_mm": 12, "px_per_mm": 7, "fps": 10, "empty": [4]}
    settings = {"camera.free": free, "fish.wells": "auto", "duration_s": 8}
    session = simulate("light-dark", tmp_path / "plate", settings, trials=1)
    me.drop(session.path)
    me.model.playback.seek(session, session.duration_s)
    me.settle()
    swim, plate = me.panels["swim"], me.panels["plate"]
    assert "5 of 6 fish tracked" in swim.caption.text()
    assert np.isfinite(swim.paths[0].xData).sum() > 50
    plate.present(swim.view)
    texts = [label.toPlainText() for label in plate.labels]
    assert texts[4] == "–"
    assert texts[0] == str((session.array("fish_bouts")["fish"] == 0).sum())
    each = me.panels["fish-trials"]
    each.present(swim.view)
    own = session.array("fish_trials")
    assert each.dots.points[:, 1] == pytest.approx(own["bouts"] / own["tracked_s"])
    assert all(panel.problem is None for panel in me.panels.values())


def xy(point):
    return point.real, point.imag


def drag_well(me, plate, well, by_px):
    camera, wall = me.panels["camera"], plate.centres_px[well] - 1j * plate.radii_px[well]
    me.drag(camera.canvas, camera.box, xy(wall), xy(wall + by_px))


def test_wells_are_dragged_together_and_singly_and_the_next_run_keeps_them(me):
    (home() / "rigs").mkdir(parents=True, exist_ok=True)
    (home() / "rigs" / "six.toml").write_text(
        '[camera]\ndriver = "sim"\n[projector]\ndriver = "sim"\n[fish]\nwells = "auto"\n'
        "[camera.free]\nrows = 2\ncolumns = 3\nwell_mm = 14\npx_per_mm = 7\nfps = 10\n"
    )
    me.reopen()
    me.choose(me.window.setup.rig, "six")
    me.prepare("light-dark", trials=1, **{"blocks.0.duration_s": 0.5})
    me.click("Preview")
    me.until(lambda: me.model.session and me.model.pictures.get("camera"))
    me.settle()
    camera = me.panels["camera"]

    def plate_after(changes):
        me.until(lambda: len(me.model.session.log("fish_layout")) == changes)
        plate = layout_of(me.model.session).plate
        me.until(lambda: camera._guide and np.allclose(camera._guide.line_px, plate.line_px))
        return plate

    found = plate_after(0)
    me.drag(camera.canvas, camera.box, found.line_px[2:], xy(found.centres_px[-1] + 12 - 9j))
    dragged = plate_after(1)
    assert (dragged.centres_px - found.centres_px)[[0, -1]] == pytest.approx([0, 12 - 9j], abs=2)
    drag_well(me, dragged, 4, -14 + 10j)
    moved_px = plate_after(2).centres_px - dragged.centres_px
    assert moved_px == pytest.approx([0, 0, 0, 0, -14 + 10j, 0], abs=2.5)
    drag_well(me, dragged, 1, dragged.pitch_px)
    me.until(lambda: "A2 would lie on A3" in me.notice)
    me.click("Find wells")
    assert plate_after(4).centres_px == pytest.approx(found.centres_px)
    drag_well(me, found, 0, 10j)
    wanted = plate_after(5)
    me.record()
    kept = layout_of(me.finish()).plate
    assert kept.moved == wanted.moved != ()
    assert kept.centres_px[0] == wanted.centres_px[0]
    # The others are found anew, with the fish in other places.
    assert kept.centres_px == pytest.approx(wanted.centres_px, abs=0.02 * wanted.pitch_px)


def test_a_well_of_a_recording_is_dragged_and_it_is_tracked_again(me, tmp_path):
    film = Film(rows=2, columns=3, well_mm=14, px_per_mm=7, fps=10)
    clip = cv2.VideoWriter(
        tmp_path / "plate.avi", cv2.VideoWriter_fourcc(*"FFV1"), 10, film.first.shape[::-1], False
    )
    for _, pixels, *_ in film.frames(0.5):
        clip.write(pixels)
    clip.release()
    options = {"track": ("fish",), "overrides": {"fish.wells": "auto"}}
    found = layout_of(replay(tmp_path / "plate.avi", tmp_path / "s", **options)).plate
    me.drop(tmp_path / "s")
    me.until(lambda: me.panels["camera"]._guide)
    drag_well(me, found, 2, 12 + 12j)
    moved_px = layout_of(me.finish()).plate.centres_px - found.centres_px
    assert moved_px == pytest.approx([0, 0, 12 + 12j, 0, 0, 0], abs=2.5)
