"""From bare devices to a recorded run, by mouse and keys alone."""

import tomllib
from types import SimpleNamespace

import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest

from hardware._cameras import _find
from rig._config._toml_files import locate
from rig._files._home import home
from rig._setup.calibrate._skin import NEAR
from tests.hardware.standins.cameras import larva_frames
from tests.hardware.standins.rigs import film_section, fish_beside
from tests.hardware.standins.terminal import needs_pty
from tests.hardware.standins.zaber import Zaber
from tests.ui.test_pages import answer
from tests.ui.test_window import clipped
from ui._model._form_fields import as_text


@pytest.fixture
def editor(me):
    me.go_to("Rig")
    return me.window.rig_page.editor


def fill_in(me, editor, **values):
    for key, value in values.items():
        me.type(editor.form.inputs[f"{editor.part}.{key}"], as_text(value))


def find(me, editor, label, button="Find"):
    me.click(button)
    me.settle()
    me.choose(editor.found, label)


def try_it(me, editor):
    me.click("Test")
    me.settle()
    assert clipped(me.window) == []
    table = editor.findings.table
    return dict(zip(me.cells(table, 1), me.cells(table, 2), strict=True))


def show(me, editor, title):
    (item,) = editor.parts.findItems(title, Qt.MatchFlag.MatchRegularExpression)
    place = editor.parts.visualItemRect(item).center()
    QTest.mouseClick(editor.parts.viewport(), Qt.MouseButton.LeftButton, pos=place)


@needs_pty
@pytest.mark.realtime
def test_from_an_empty_folder_to_a_recorded_run(me, board, tmp_path, monkeypatch):
    film = film_section(tmp_path, larva_frames(), 50)
    assert not list(home().rglob("*.toml"))
    with Zaber(position_mm=0.0, encoder=True) as zaber:
        port = SimpleNamespace(device=zaber.port, description="USB serial")
        monkeypatch.setattr("serial.tools.list_ports.comports", lambda: [port])
        monkeypatch.setenv("PYTHONPATH", fish_beside(zaber, tmp_path, 10_000)["PYTHONPATH"])
        page, editor = me.window.rig_page, me.window.rig_page.editor
        me.window.welcome.offer()
        me.click("Set up my rig")
        assert clipped(me.window) == []

        me.pick(editor.add, "Camera")
        me.choose(editor.form.inputs["camera.transport"], "emulator")
        find(me, editor, "Emulation 0815-0000")
        region = {f"region.{key}": value for key, value in film["region"].items()}
        fill_in(
            me, editor, fps=50, exposure_ms=1, timeout_s=60, features=film["features"], **region
        )
        assert "Basler Emulation, 320 × 240" in try_it(me, editor)["camera"]

        me.pick(editor.add, "DAQ")
        find(me, editor, "Dev1: USB-6221")
        fill_in(
            me, editor, rate_hz=10_000, block_s=0.02, timeout_s=60, **{"channels.0.name": "cell"}
        )
        inputs = editor.form.buttons["daq.channels.0.input"]
        assert [a.text() for a in inputs.menu().actions()] == [f"ai{n}" for n in range(16)]
        me.pick(inputs, "ai0")
        me.click("Add one")
        fill_in(me, editor, **{"channels.1.name": "other", "channels.1.input": "ai1"})
        me.pick(editor.form.buttons["daq.digital_outputs"], "port1/line1")
        assert "USB-6221, with inputs cell" in try_it(me, editor)["daq"]

        me.pick(editor.add, "Positioner")
        find(me, editor, zaber.port)
        me.click("Save and use")
        assert "positioner.microstep_um: this is required" in me.notice
        assert clipped(me.window) == []
        stated = {key: zaber.section()[key] for key in ("travel_mm", "microstep_um")}
        fill_in(me, editor, timeout_s=20, **stated)
        assert "calibrate the skin" in try_it(me, editor)["skin"]
        assert b"move" not in zaber.heard
        assert b" home:" not in zaber.heard
        show(me, editor, "Stage")
        fill_in(me, editor, transit_speed_cm_s=8)

        me.type(editor.name, "bench")
        me.click("Save and use")
        assert me.notice.endswith("Still to calibrate: Skin position; Camera scale.")
        me.click("Calibrate")
        for reply in ("1.21", "Away from the fish", *["Toward 10 mm"] * 7, NEAR, "10", "20"):
            answer(me, reply)
        me.settle()
        assert me.notice == "Skin position is calibrated. Still to calibrate: Camera scale."
        me.click("Calibrate")
        for reply in ("Ready", [(40, 60), (280, 60)], "6", [(40, 180), (280, 180)], "6"):
            answer(me, reply)
        me.settle()
        assert me.notice == "Camera scale is calibrated. No calibration is missing."

        me.go_to("Experiment")
        me.choose(me.window.setup.protocol, "looming-demo")
        me.type(me.window.setup.trials, "1")
        me.edit(also_use="camera")
        me.go_to("Rig")
        me.click("Check the rig")
        me.settle()
        found = dict(zip(me.cells(page.checks, 1), me.cells(page.checks, 0), strict=True))
        # The rates are left out, since a busy computer can fail them.
        assert {found[key] for key in ("protocol", "positioner", "clearance")} == {"✓ ok"}
        assert clipped(me.window) == []
        me.record()
        session = me.finish()

    summary = session.summary()
    assert summary["status"] == "complete", me.notice
    drivers = [session.manifest["rig"][k]["driver"] for k in ("camera", "daq", "positioner")]
    assert drivers == ["basler", "nidaqmx", "zaber"]
    assert min(summary["frames"], summary["spikes"]) > 0
    assert session.manifest["rig_file"] == str(home() / "rigs" / "bench.toml")
    assert session.manifest["rig"]["stage"]["skin_mm"] == pytest.approx(80, abs=0.01)
    assert session.manifest["rig"]["daq"]["digital_outputs"] == ["port1/line1"]


def test_a_shipped_rig_is_saved_as_a_copy_with_its_comments(me, editor):
    example = locate("rig", "omr-example")
    me.window.commands.choose_rig(example)
    me.click("Edit this rig")
    show(me, editor, "Camera")
    fill_in(me, editor, exposure_ms="9")
    assert "does not fit in a frame" in editor.problem.text()
    fill_in(me, editor, exposure_ms="2 ms")
    assert editor.form.errors["camera.exposure_ms"].text().startswith("Give a plain number")
    fill_in(me, editor, exposure_ms="2")
    show(me, editor, "Projector")
    find(me, editor, "0: ")
    fill_in(me, editor, screen="")
    me.window.close()
    assert me.notice == "The rig has changes that are not saved."
    me.click("Stay")
    me.press("Ctrl+S")
    saved = home() / "rigs" / "my-omr.toml"
    assert me.model.choice.rig_file == saved
    assert saved.read_text() == example.read_text().replace("_ms = 1.0", "_ms = 2")
    assert "Projector scale and direction; Camera scale" in me.notice


def test_a_further_camera_and_its_tracker(me, editor):
    me.click("Edit this rig")
    me.pick(editor.add, "Camera")
    me.choose(editor.driver, "sim")
    me.pick(editor.add, "Tracker: eyes")
    fill_in(me, editor, device="camera2")
    show(me, editor, "Camera: camera2")
    me.type(editor.part_name, "Side view", enter=True)
    assert "will not do" in me.notice
    me.type(editor.part_name, "side", enter=True)
    assert "side frame rate" in try_it(me, editor)
    show(me, editor, "Tracker: eyes")
    assert {"side", "eyes"} <= try_it(me, editor).keys()
    me.click("Save and use")
    data = tomllib.loads((home() / "rigs" / "my-sim.toml").read_text())
    assert data["cameras"] == {"side": {"driver": "sim"}}
    assert data["trackers"] == {"eyes": {"device": "side"}}


def test_an_output_is_chosen_among_the_real_terminals(me, editor, board):
    me.click("New rig")
    me.pick(editor.add, "Output")
    find(me, editor, "Dev1/ao1")
    fill_in(me, editor, max_on_s=2, rate_hz=0)
    me.click("Test")
    me.window.header.refresh()
    assert me.window.header.banner.text() == "RIG"
    me.settle()
    assert editor.findings.verdict.text().startswith("Ready")
    assert board.outputs == {"Dev1/ao1": 0}


def test_the_network_is_searched_only_by_its_own_button(me, editor, monkeypatch):
    asked = []

    def layer(transport):
        asked.append(transport)
        camera = SimpleNamespace(GetModelName=lambda: "acA640", GetSerialNumber=lambda: transport)
        return SimpleNamespace(EnumerateDevices=lambda: [camera])

    monkeypatch.setattr(_find, "transport_layer", layer)
    me.click("New rig")
    me.pick(editor.add, "Camera")
    me.choose(editor.form.inputs["camera.transport"], "gige")
    me.settle()
    assert asked == []
    find(me, editor, "acA640")
    assert asked == ["usb"]
    find(me, editor, "acA640", "Search the network")
    assert asked == ["usb", "gige"]
    assert editor.draft.data["camera"] == {
        "driver": "basler",
        "transport": "gige",
        "serial": "gige",
    }
    me.click("Cancel")
    me.click("Discard them")
    assert not me.window.rig_page.editing
    assert not list(home().rglob("*.toml"))


def test_adjustments_outlast_an_edit_of_something_else(me, editor, tmp_path):
    (tmp_path / "bench.toml").write_text('[camera]\ndriver = "sim"\n')
    me.window.commands.choose_rig(tmp_path / "bench.toml")
    me.window.camera.tuner.set("fps", 100)
    for title, edit, tuning in (
        ("Video", {"quality_crf": 20}, {"camera.fps": 100}),
        ("Camera", {"fps": 150}, {}),
    ):
        me.click("Edit this rig")
        show(me, editor, title)
        fill_in(me, editor, **edit)
        me.click("Save and use")
        assert me.model.choice.tuning == tuning
        assert ("is undone" in me.notice) == (not tuning)


def test_a_mistyped_file_can_be_mended_in_the_forms(me, editor, tmp_path):
    file = tmp_path / "bench.toml"
    file.write_text(
        'projector = "opengl"\n[camra]\n[camera]\ndriver = "basler"\nregion = 3\nfsp = 1\n'
    )
    me.window.commands.choose_rig(file)
    me.click("Edit this rig")
    me.choose(editor.form.inputs["camera.transport"], "emulator")
    sizes = {"region.width_px": 64, "region.height_px": 32}
    fill_in(me, editor, fsp="", features="BinningVertical = 2", **sizes)
    show(me, editor, "Projector.*")
    me.choose(editor.driver, "sim")
    show(me, editor, "General.*")
    me.type(editor.form.inputs["camra"], "")
    me.click("Save and use")
    rig = me.model.choice.load_rig().config
    assert (rig.camera.features, rig.camera.region.height_px) == ({"BinningVertical": 2}, 32)
    assert rig.projector.simulated


def test_every_driver_and_section_has_a_form_that_fits(me, editor):
    me.click("New rig")
    for action in editor.add.menu().actions()[:-1]:
        action.trigger()
        for place in range(editor.driver.count() * editor.driver.isVisible()):
            me.choose(editor.driver, editor.driver.itemText(place))
            me.settle()
            assert editor.form.inputs
            assert (clipped(me.window), me.window.width()) == ([], 1366)
