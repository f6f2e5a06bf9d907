import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis import InputError
from hardware._positioners._sim import SimPositionerSettings
from rig._config._toml_files import available
from rig._contracts._protocol_file import load_protocol
from rig._session._rows import envelope
from rig._trackers.spikes._recorded import SessionSpikes
from tests.runs import plan, simulate
from ui._model._calibration_dialogue import Dialogue, Question
from ui._model._filtered_voltage import FilteredTrace
from ui._model._form_fields import as_text, labelled, parse_levels
from ui._model._next_run import Choice
from ui._model._protocol_draft import Draft
from ui._model._scratch_folders import Scratch, copy_session
from ui._model._session_list import catalogue, same_day

numbers = st.integers(-(10**6), 10**6) | st.floats(-1e6, 1e6)


@pytest.fixture(scope="module")
def looming(tmp_path_factory):
    return simulate("looming", tmp_path_factory.mktemp("day") / "a", {"speed_cm_s": 4}, trials=2)


@given(
    numbers
    | st.lists(numbers, min_size=2, max_size=5)
    | st.fixed_dictionaries({"from": numbers, "to": numbers, "step": numbers})
    | st.sampled_from(["CR", ["CR", "RC"], True])
)
def test_levels_read_back_as_they_were_written(levels):
    assert parse_levels(as_text(levels)) == levels


@pytest.mark.parametrize(
    ("key", "label"),
    [("rest_s", "Rest (s)"), ("accel_mm_s2", "Acceleration (mm/s²)"), ("focus.bin_cm", "Bin (cm)")],
)
def test_labels_carry_the_unit(key, label):
    assert labelled(key) == label


@pytest.mark.parametrize("name", list(available("protocol")))
def test_a_saved_protocol_is_the_same_protocol(name, tmp_path):
    """Also one from the command line, in which every default is written out."""
    original = load_protocol(name)
    for draft in (Draft.open(name), Draft.of(original)):
        assert load_protocol(draft.save(tmp_path / f"{name}.toml")) == original


def test_an_invalid_protocol_does_not_replace_a_file(tmp_path):
    draft = Draft.open("omr")
    before = draft.save(tmp_path / "mine.toml").read_bytes()
    with pytest.raises(InputError, match="already exists"):
        draft.save(tmp_path / "mine")
    draft.set("rest_s", -1)
    with pytest.raises(InputError, match="rest_s"):
        draft.save(tmp_path / "mine.toml")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]


def test_thinning_a_trace_keeps_its_peaks_and_gaps():
    y = np.zeros(100_000)
    y[12_345], y[70_001], y[40_000:42_000] = 5, -3, np.nan
    x, thinned = envelope(np.arange(len(y)), y, 500)
    assert len(x) <= 1000
    assert (np.nanmax(thinned), np.nanmin(thinned)) == (5, -3)
    assert np.isnan(thinned[(x >= 40_000) & (x < 41_800)]).all()


def test_a_moving_or_jumping_trace_shows_the_spikes_as_they_were_detected(looming):
    trace, spikes = FilteredTrace(SessionSpikes(looming)), looming.array("spikes")
    for channel, stop_s in [
        *((0, t) for t in np.arange(1.5, 6, 0.033)),
        (0, 2.0),
        (1, 2.1),
        (1, 7),
    ]:
        times_s, volts = trace.between(channel, stop_s - 0.5, stop_s)
        assert len(times_s) == pytest.approx(12_500, abs=1)
        assert np.diff(times_s) == pytest.approx(4e-5)
        near = spikes[
            (abs(spikes["time_s"] - stop_s + 0.25) < 0.24) & (spikes["channel"] == channel)
        ]
        peaks_v = volts[np.searchsorted(times_s, near["time_s"] - 2e-5)]
        assert peaks_v == pytest.approx(near["amplitude_v"], rel=0.15)


def test_the_forecast_is_near_what_a_run_takes(looming):
    choice = Choice(draft=Draft.open("looming"), trials=2)
    choice.draft.set("blocks.0.speed_cm_s", 4)
    forecast, size = choice.forecast(), sum(file.stat().st_size for file in looming.path.iterdir())
    assert forecast.disk_bytes / forecast.duration_s == pytest.approx(
        size / looming.duration_s, rel=0.2
    )
    took_s = looming.trials[1]["end_s"] - looming.trials[1]["start_s"]
    assert np.ptp(forecast.spans_s[1]) == pytest.approx(took_s, rel=0.1)


def test_the_run_after_one_from_the_command_line_is_like_it():
    settings = {"rest_s": 2, "bouts.threshold_rad": 0.3, "camera.larva.alpha_s": 0.5}
    first, choice = plan("omr", None, settings, trials=5, speed=math.inf), Choice()
    choice.adopt(first)
    second = choice.plan(seed=first.seed)
    assert (second.rig, second.trials, second.protocol) == (first.rig, first.trials, first.protocol)


@pytest.mark.parametrize(
    ("cell", "after"), [("", "2"), ("c09", "c10"), ("7b", "8b"), ("ON", "ON 2")]
)
def test_a_new_cell_has_the_next_name_and_no_threshold(cell, after):
    choice = Choice(animal={"id": "f", "cell": cell}, tuning={"spikes.threshold_v": {"ai0": -0.1}})
    choice.new_cell()
    assert (choice.animal, choice.tuning) == ({"id": "f", "cell": after}, {})


def test_a_session_cannot_bring_in_a_real_rig_that_was_not_chosen(looming, monkeypatch, tmp_path):
    monkeypatch.setattr(SimPositionerSettings, "simulated", False)
    with pytest.raises(InputError, match="Choose that rig"):
        replace(Choice(), rig=tmp_path / "other.toml").resumed(looming, as_chosen=False)


def test_pooling_takes_only_the_same_day_kind_and_source(looming):
    day, manifest = looming.path.parent, (looming.path / "session.json").read_text()
    for name, old, new in (
        ("same", "", ""),
        ("real", '"simulated": true', '"simulated": false'),
        ("old", looming.manifest["created"][:10], "2001-01-01"),
        ("replayed", '"mode": "run"', '"mode": "replay"'),
    ):
        (day / name).mkdir()
        (day / name / "session.json").write_text(manifest.replace(old, new))
    assert same_day(looming) == [day / "same"]
    assert catalogue([day])[-1].path == day / "old"


def test_a_cancelled_copy_and_an_unused_scratch_folder_leave_nothing(looming, tmp_path):
    def cancel(fraction):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        copy_session(looming.path, tmp_path / "copy", cancel)
    assert not list(tmp_path.iterdir())
    scratch = Scratch()
    used, unused, promised = (scratch.new() for _ in range(3))
    for folder in (used, unused):
        (folder / "tail.bin").touch()
    scratch.tidy({used})
    assert [folder.exists() for folder in (used, unused, promised)] == [True, False, True]


def test_a_double_click_answers_only_one_question():
    def click_twice():
        if dialogue.question.text == "second":
            dialogue.answer(asked[0], "Toward 10 mm")
            dialogue.answer(dialogue.question, "Near")
        else:
            asked.append(dialogue.question)
            for _ in range(2):
                dialogue.answer(asked[0], "Toward 10 mm")

    dialogue, asked = Dialogue(click_twice), []
    assert [dialogue.choose(text, ()) for text in ("first", "second")] == ["Toward 10 mm", "Near"]


def test_a_typed_number_must_be_within_its_limits():
    question = Question("number", "", unit="mm", limits=(0, 20))
    texts = "2,5 mm", "21", "nan", ""
    assert [question.number_in(text) for text in texts] == [2.5, None, None, None]
