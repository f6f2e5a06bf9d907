import pytest

from rig._contracts._protocol_file import load_protocol
from tests.runs import simulate


def test_the_protocol_crosses_speed_and_period():
    trials = load_protocol("omr-period").trials
    assert (len(trials), len({(t["v0_mm_s"], t["period_mm"]) for t in trials})) == (120, 30)


def test_latency_depends_on_period_and_the_stripes_stand_still_first(tmp_path):
    larva = {"model": "integrator", "spontaneous_hz": 0}
    blocks = [{"v0_mm_s": [3, 30], "period_mm": [2, 10, 40]}]
    settings = {"camera.larva": larva, "blocks": blocks, "rest_s": 0, "adapt_s": 2}
    session = simulate("omr-period", tmp_path / "s", settings)
    latency_s = {(t["v0_mm_s"], t["period_mm"]): t["latency_s"] for t in session.trials}
    assert latency_s[3, 10] == pytest.approx(2.781, abs=0.01)
    assert latency_s[3, 2] < latency_s[3, 10] < latency_s[3, 40]
    assert latency_s[30, 2] > 2 * latency_s[30, 10]
    for trial in session.trials:
        shown = next(s for s in session.log("stimuli") if s["trial"] == trial["trial"])
        assert shown["fields"]["period_mm"] == trial["period_mm"]
        assert shown["fields"]["speed_mm_s"] == 0
        assert trial["motion_start_s"] - shown["time_s"] >= 2
