from tests.runs import fishrig


def test_bench_reports_the_loop_beside_a_hand_off():
    result = fishrig("bench", "--seconds", 1, "--fps", 100).json
    assert result["frames"] + result["frames_dropped"] >= 90
    for key in ("loop_latency_ms", "handoff_ms"):
        assert 0 < result[key]["p50"] <= result[key]["p99"] <= result[key]["max"]


def test_bench_refuses_a_length_it_cannot_time():
    assert "--seconds" in fishrig("bench", "--seconds", 0, expect=2).stderr
