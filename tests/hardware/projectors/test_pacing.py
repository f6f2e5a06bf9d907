"""No virtual desktop has vsync, so the drawing loop runs here against modelled graphics cards."""

from types import SimpleNamespace

import numpy as np
import pytest

from hardware._projectors import _pacing
from hardware._projectors._probe import probe
from rig._setup.doctor._timing import check_refresh_rate
from stimuli import Blank, Grating
from tests.hardware.projectors.cards import Card, run

DRIVERS = {
    "blocks": {},
    "waits later": {"waits": "clear"},
    "queues one": {"waits": "clear", "queued": 1},
    "queues three": {"queued": 3},
    "compositor": {"deadline_s": 0.001},
    "variable rate": {"variable": True},
    "no vsync": {"waits": "never"},
}
each_driver = pytest.mark.parametrize("driver", DRIVERS.values(), ids=DRIVERS)
each_rate = pytest.mark.parametrize("hz", [59.94, 119.88, 144, 239.76, 360])


def slow_at(frames, slow_s):
    return lambda card: slow_s if card.drawn in frames else 0.0005


@each_rate
@each_driver
def test_each_frame_is_drawn_and_logged_for_the_moment_it_is_seen(driver, hz):
    card = Card(hz, **driver)
    shown = run(card, 1500)
    vsync, details = card.waits != "never", shown.info.details
    assert (details["vsync"], details["queued_frames"]) == (vsync, card.queued)
    assert shown.info.refresh_hz == pytest.approx(hz if vsync else card.refresh_hz, rel=2e-4)
    assert shown.late == shown.missed == []
    assert shown.time_s == pytest.approx(shown.seen_s, abs=0.0005)
    if not card.variable:  # Which has no refresh to aim at.
        assert np.ptp(shown.position_mm / 10 - shown.seen_s) < 0.0005


@pytest.mark.parametrize("hz", [59.94, 119.88, 360])
@pytest.mark.parametrize("periods", [0.8, 1.2, 2.6, 40.3])
@each_driver
def test_the_log_stays_true_through_a_slow_frame(driver, periods, hz):
    card = Card(hz, **driver, draw_s=slow_at({50}, periods / hz))
    shown = run(card, 100)
    assert shown.time_s == pytest.approx(shown.seen_s, abs=0.0005)
    assert (np.diff(shown.time_s) > 0).all()
    assert set(shown.missed) <= set(shown.late) <= {50}
    if not card.variable:
        assert shown.late == shown.missed
        assert np.ptp(np.delete(shown.position_mm / 10 - shown.seen_s, 50)) < 0.0005
    assert shown.late or periods < card.queued + 2


@each_rate
@pytest.mark.parametrize("waits", ["swap", "clear", "never"])
def test_the_margin_closes_in_on_the_drawing_time(waits, hz):
    shown = run(Card(hz, waits), round(9 * hz))
    assert 0.0005 < shown.ahead_s[-1] < 0.0018
    assert shown.late == []


@pytest.mark.parametrize("ahead", [0.3, 0.5])
def test_a_fixed_margin_stays_fixed(ahead):
    shown = run(Card(120, draw_s=slow_at({100}, 0.01)), 1000, ahead)
    assert shown.late == [100]
    assert np.delete(shown.ahead_s, 100) == pytest.approx(ahead / 120, abs=0.0004)


def test_it_backs_off_after_a_late_frame_and_creeps_forward_again():
    shown = run(Card(60, draw_s=slow_at({600}, 0.1)), 1200)
    before_s, after_s, later_s, last_s = shown.ahead_s[[599, 601, 660, -1]]
    assert shown.late == [600]
    assert after_s > 1.3 * before_s
    assert after_s > later_s > last_s
    assert last_s < 1.1 * before_s


def test_a_hold_up_that_recurs_is_allowed_for_and_is_forgotten_once_it_stops():
    shown = run(Card(120, draw_s=slow_at(range(900, 5000, 300), 0.003)), 13_000)
    assert shown.late == [900, 1200]
    assert shown.ahead_s[-1] < 0.002


@pytest.mark.parametrize("frames", [1, 40])
def test_one_hold_up_or_one_burst_costs_only_seconds_of_lag(frames):
    shown = run(Card(60, draw_s=slow_at(range(590, 590 + frames), 0.005)), 1100)
    assert shown.late == [590]
    assert shown.ahead_s[-1] < 0.0015


def held_up(card, share, mean_s):
    """Makes a share of the process's wakings late, as a busy computer does."""
    sleep_until = card.sleep_until

    def wake_late(time_s):
        sleeps = time_s > card.now_s
        sleep_until(time_s)
        if sleeps and card.random.random() < share:
            card.now_s += card.random.exponential(mean_s)

    card.sleep_until = wake_late
    return card


@pytest.mark.parametrize("hz", [60, 240])
def test_on_a_busy_computer_it_does_as_half_a_frame_does(hz):
    auto, fixed = (run(held_up(Card(hz), 0.1, 0.008), 5000, ahead) for ahead in ("auto", 0.5))
    assert np.median(auto.ahead_s) < np.median(fixed.ahead_s) + 0.0002
    assert 100 < len(auto.missed) < 1.2 * len(fixed.missed)


def test_it_goes_past_half_a_frame_where_that_cures_late_frames():
    def draw_s(card):
        return 0.0005 + 0.0012 * (card.drawn % 10 == 9)

    assert len(run(Card(360, draw_s=draw_s), 3000, 0.5).missed) == 300
    assert max(run(Card(360, draw_s=draw_s), 3000).missed) < 900


@pytest.mark.parametrize("queued", [0, 1, 2])
def test_hold_ups_in_the_probe_neither_hide_a_queue_nor_pass_for_a_deadline(queued):
    for hz in range(200, 240):
        card = held_up(Card(hz, queued=queued), 0.1, 0.004)
        found = probe(lambda card=card: card.swap() or card.now_s, card, hz)
        assert (found.vsync, found.queued) == (True, queued)
        assert found.lead_s < 0.001


@pytest.mark.parametrize("hz", [60, 240])
def test_under_a_thousandth_are_late_when_drawing_and_waking_have_long_tails(hz):
    def draw_s(card):
        return 0.0003 + 0.0001 * card.random.pareto(2.5)

    shown = run(Card(hz, draw_s=draw_s, jitter_s=0.0001), 20_000)
    assert len(shown.missed) < 20
    assert set(shown.missed) <= set(shown.late)
    assert np.median(shown.ahead_s) < 0.005


@pytest.mark.parametrize("declared", [[Blank], [Blank()], []])
def test_a_dear_stimulus_is_in_time_once_it_is_known(declared):
    card = Card(60, draw_s=lambda card: 0.006 if isinstance(card.stimulus, Blank) else 0.0005)
    script = {600: Blank(), 620: Grating(), 6000: Blank()}
    shown = run(card, 6100, declared=declared, script=script)
    assert all(600 < frame < 605 for frame in shown.late)
    assert bool(shown.late) != bool(declared)


def test_drawing_that_takes_most_of_a_frame_is_begun_soon_enough():
    assert run(Card(240, draw_s=lambda card: 0.0032), 500).missed == []


@pytest.mark.parametrize("hz", [60, 120])
def test_a_compositors_deadline_is_found_before_the_run(hz):
    shown = run(Card(hz, deadline_s=0.007), 1500)
    assert shown.info.details["vsync"]
    assert shown.info.refresh_hz == pytest.approx(hz, rel=2e-4)
    assert shown.missed == []
    assert shown.ahead_s[-1] < 0.011


def test_a_deadline_that_comes_forward_in_the_run_is_learnt():
    def draw_s(card):
        card.deadline_s = 0.004 * (card.drawn > 600)
        return 0.0005

    shown = run(Card(60, draw_s=draw_s), 20_000)
    assert shown.late == shown.missed
    assert 0 < len(shown.late) < 20


def test_a_process_that_wakes_late_from_its_swaps_keeps_the_phase():
    card = Card(119.88)
    finish = card.finish

    def slow_finish():
        after_swap = card._busy_s == card.seen_s[-1] > card.now_s
        finish()
        card.now_s += 0.003 * (after_swap and card.random.random() < 0.1)

    card.finish = slow_finish
    shown = run(card, 2000)
    assert shown.info.refresh_hz == pytest.approx(119.88, rel=2e-4)
    assert shown.missed == []
    # Only a second late waking in a row is taken for the screen's.
    assert np.mean(abs(shown.time_s - shown.seen_s) > 0.0005) < 0.02


def test_swaps_that_are_merely_slow_are_not_taken_for_vsync():
    assert not run(Card(240, "never", swap_s=1 / 240), 10).info.details["vsync"]


@pytest.mark.parametrize(
    ("card", "status", "words"),
    [
        ({"hz": 119.88}, "ok", "of 119.88 Hz, 0 frames late"),
        ({"hz": 60, "stated_hz": 240}, "warning", "at 60 Hz, but its screen is set to 240"),
        ({"hz": 360, "stated_hz": 60}, "warning", "following another screen"),
        ({"hz": 120, "queued": 2}, "warning", "16.7 ms later"),
        ({"hz": 240, "waits": "never"}, "warning", "Turn on vertical sync"),
    ],
)
def test_doctor_names_what_the_driver_does(card, status, words):
    shown = run(Card(**card, jitter_s=1e-6), 200)
    rows = [(n, shown.time_s[n], n in shown.late, shown.ahead_s[n]) for n in range(200)]
    check = check_refresh_rate(shown.info, rows)
    assert (check.status, words in check.message) == (status, True), check.message


@pytest.mark.parametrize(("platform", "late_s"), [("win32", 0.0), ("linux", 0.0005)])
def test_on_windows_a_sleep_ends_on_time_though_the_timer_is_late(monkeypatch, platform, late_s):
    now_s = [0.0]

    def sleep(seconds):
        now_s.append(now_s[-1] + (seconds + 0.0005 if seconds else 1e-6))

    clock = SimpleNamespace(perf_counter=lambda: now_s[-1], sleep=sleep)
    monkeypatch.setattr(_pacing, "time", clock)
    monkeypatch.setattr(_pacing, "sys", SimpleNamespace(platform=platform))
    _pacing.PreciseClock().sleep_until(0.002)
    assert now_s[-1] == pytest.approx(0.002 + late_s, abs=2e-6)
    assert now_s[1] > 0.0018  # It slept for most of that.
