"""Looking at recordings, and detecting again."""

import shutil
import wave

import numpy as np
import pandas as pd
import pytest
from PyQt6.QtCore import QPoint
from PyQt6.QtTest import QTest

from hardware._videos import open_video
from rig import open_session
from rig._files._home import home
from rig._trackers.spikes._recorded import SessionSpikes
from tests.ui.operator import LEFT
from tests.videos import write_video
from ui._panels._audio import Speaker


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def frames_of(session):
    video = open_video(session / "video.mkv")
    try:
        return [video.frame(number).copy() for number in range(len(video))]
    finally:
        video.close()


def test_a_session_plays_pauses_steps_seeks_and_jumps(me, omr_session):
    window, model, session = me.window, me.model, open_session(omr_session)
    me.drop(omr_session)
    assert window.header.banner.text() == "REPLAY"
    assert "SIMULATED" in window.header.detail.text()
    me.press("Space")
    me.until(lambda: model.time_s > 0.1)
    me.click(window.transport.play)
    paused_s = model.time_s
    QTest.qWait(100)
    assert model.time_s == paused_s

    me.press("Home")
    me.press("PgDown")
    me.press("PgDown")
    assert model.time_s == session.trials[1]["start_s"]
    me.press("Ctrl+Right")
    assert model.time_s == session.array("bouts")["start_s"][1]
    times_s = session.array("tail")["time_s"]
    frame = np.searchsorted(times_s, model.time_s, "right") - 1 + 3
    for keys in ("Right", "Right", "Right", "Right", "Left"):
        me.press(keys)
    me.settle()
    assert model.time_s == times_s[frame]
    assert np.array_equal(me.panels["camera"].image.pixels, frames_of(omr_session)[frame])

    timeline = window.transport.timeline
    QTest.mouseClick(timeline, LEFT, pos=QPoint(round(timeline.x_of(2.0)), 8))
    assert model.time_s == pytest.approx(2.0, abs=0.02)
    me.press("+")
    assert model.playback.speed == 2
    me.choose(window.transport.speed, "max")
    me.press("Space")
    me.until(lambda: not model.playback.playing)
    assert model.time_s == session.duration_s


def test_a_new_threshold_is_shown_beside_the_old_then_saved_and_exported(me, omr_session, tmp_path):
    window, before, recorded = me.window, contents(omr_session), open_session(omr_session)
    me.picks.append(omr_session)
    me.press("Ctrl+Shift+O")
    me.press("PgDown")
    me.go_to("Replay")
    cursor_s, peaks_rad = me.model.time_s, np.sort(recorded.array("bouts")["peak_vigour_rad"])
    threshold_rad = round(float(peaks_rad[1] + peaks_rad[2]) / 2, 4)
    me.type(window.detection.entries["bouts.threshold_rad"], "high", enter=True)
    me.settle()
    assert "threshold_rad" in me.notice
    me.type(window.detection.entries["bouts.threshold_rad"], str(threshold_rad), enter=True)
    again = me.finish()
    assert me.model.time_s == cursor_s
    assert len(again.array("bouts")) == len(peaks_rad) - 2
    assert (
        window.detection.found.text() == f"Bouts: {len(peaks_rad) - 2} (earlier {len(peaks_rad)})"
    )
    assert len(me.panels["tail"].recorded_bouts.spans) >= 1
    assert not (home() / "sessions").exists()

    window.close()
    assert "not been saved" in me.notice
    me.click("Stay")
    me.click("Save as a new session")
    me.settle()
    (folder,) = (home() / "sessions").iterdir()
    saved = open_session(folder)
    assert saved.manifest["rig"]["bouts"]["threshold_rad"] == threshold_rad
    assert np.array_equal(saved.array("tail")["angle_rad"], recorded.array("tail")["angle_rad"])
    assert contents(omr_session) == before
    me.picks.append(tmp_path)
    me.press("Ctrl+E")
    me.settle()
    assert len(pd.read_csv(tmp_path / f"{folder.name}_csv" / "bouts.csv")) == len(peaks_rad) - 2


def test_a_video_of_a_bright_fish_with_lost_frames_ends_by_itself(me, omr_session, tmp_path):
    frames = [255 - frame for frame in frames_of(omr_session)[:500]]
    frames[40:50] = [np.zeros_like(frames[0])] * 10
    me.drop(write_video(tmp_path / "dark field.mkv", frames))
    found = me.finish()
    assert (found.status, len(found.array("tail"))) == ("complete", 500)
    assert found.summary()["frames_untracked"] == 10
    starts_s = open_session(omr_session).array("bouts")["start_s"]
    assert found.array("bouts")["start_s"] == pytest.approx(starts_s[starts_s < 2.45], abs=0.015)

    me.model.playback.playing = False
    me.window.transport.seek(0.222)
    me.settle()
    camera = me.panels["camera"]
    assert camera.caption.text().startswith("Not tracked")
    assert np.isnan(me.panels["tail"].angle.yData).any()
    assert "Untracked" in me.window.status.figures["Untracked"].text()
    x0, y0, x1, y1 = found.manifest["devices"]["camera"]["tail_calibration"]["line_px"]
    me.drag(camera.canvas, camera.box, (x1, y1), (x1 + 0.2 * (x0 - x1), y1 + 0.2 * (y0 - y1)))
    shorter = me.finish()
    assert me.model.recorded, me.notice
    assert shorter.manifest["rig"]["tail"]["line_px"][2] == pytest.approx(
        0.8 * x1 + 0.2 * x0, abs=3
    )
    me.click("Back to the earlier detections")
    assert me.model.session.path == found.path


def test_a_voltage_file_asks_for_its_channel(me, looming_session, tmp_path):
    session = open_session(looming_session)
    volts = SessionSpikes(session).volts()[:100_000]
    with wave.open(str(tmp_path / "pair.wav"), "wb") as file:
        file.setparams((2, 2, 25_000, 0, "NONE", ""))
        file.writeframes((volts * 32_767).astype("<i2").tobytes())
    me.drop(tmp_path / "pair.wav")
    assert "several channels" in me.notice
    channel = me.window.detection.channel
    me.choose(channel, channel.itemText(2))
    spikes = session.array("spikes")
    expected = np.count_nonzero((spikes["channel"] == 1) & (spikes["time_s"] < 4))
    assert len(me.finish().array("spikes")) == pytest.approx(expected, abs=2)
    me.model.playback.playing = False
    me.window.transport.seek(2.0)
    me.settle()
    assert all(me.panels[name].showing for name in ("scope", "waveforms", "raster", "firing"))


def test_what_cannot_be_opened_or_drawn_says_why(me, omr_session, tmp_path):
    (tmp_path / "notes.txt").write_text("not a recording")
    me.drop(tmp_path / "notes.txt")
    assert me.window.notices.level == "refusal"
    assert "notes.txt" in me.notice
    damaged = shutil.copytree(omr_session, tmp_path / "damaged")
    (damaged / "tail.json").write_text("{")
    me.drop(damaged)
    assert "tail.json is damaged" in me.panels["tail"].message.text()


class Sink:
    """Stands in for a sound card that always has room."""

    heard = b""

    def setBufferSize(self, size):
        self.size = size

    def bufferSize(self):
        return self.size

    def bytesFree(self):
        return self.size - 2

    def start(self):
        return self

    def write(self, sound):
        self.heard += sound

    def stop(self):
        pass


def test_the_audio_monitor_plays_each_spike_or_says_why_not(me, looming_session, monkeypatch):
    def no_device():
        raise OSError("No sound: this computer has no sound device")

    me.drop(looming_session)
    monkeypatch.setattr(Speaker, "open", no_device)
    me.click("Listen")
    assert "no sound device" in me.notice
    assert not me.panels["scope"].listen.isChecked()

    sink = Sink()
    monkeypatch.setattr(Speaker, "open", lambda: Speaker(sink, 48_000, 1))
    me.click("Listen")
    for time_s in np.linspace(2, 3, 11):
        me.window.transport.seek(time_s)
        me.settle()
    sound = np.frombuffer(sink.heard, np.int16)
    assert len(sound) == 48_000
    spikes = open_session(looming_session).array("spikes")
    times_s = spikes["time_s"][(spikes["channel"] == 0) & (abs(spikes["time_s"] - 2.5) < 0.5)]
    assert len(times_s) > 5
    assert np.abs(sound[((times_s - 2) * 48_000).astype(int)]).min() > 3 * np.median(np.abs(sound))
