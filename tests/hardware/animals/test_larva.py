"""The larva's behaviour, against values computed from the paper's equations."""

import numpy as np
import pytest
from scipy import stats

from hardware._animals._larva import REFRACTORY_S, Larva
from hardware._animals._larva_settings import LarvaSettings
from hardware._devices import DisplayedFrame
from stimuli import Blank, Grating, LoomingDisc


def new_larva(seed=0, **settings):
    return Larva(LarvaSettings(**settings), np.random.default_rng(seed))


def see(larva, time_s, stimulus, elapsed_s=0.0):
    larva.see(DisplayedFrame(0, time_s, 1, elapsed_s, *stimulus.travel(elapsed_s), False, stimulus))


def first_bout(larva, stimulus, from_s, for_s, step_s):
    """Shows a stimulus until the larva starts a bout, and then stops it."""
    before = len(larva.bouts)
    for elapsed_s in np.arange(0, for_s, step_s).tolist():
        see(larva, from_s + elapsed_s, stimulus, elapsed_s + step_s / 2)
        if len(larva.bouts) > before:
            break
    see(larva, from_s + elapsed_s, Blank())
    return larva.bouts[before] if len(larva.bouts) > before else None


def latencies_s(grating, trials, step_s=0.1, **settings):
    larva = new_larva(spontaneous_hz=0, **settings)
    bouts = [first_bout(larva, grating, 100.0 * i, 30, step_s) for i in range(trials)]
    return np.array([bout.start_s % 100 if bout else np.nan for bout in bouts])


@pytest.mark.parametrize(
    ("v0", "accel", "integrator_s", "poisson_s", "failures"),
    [(15, 0, 1.613, 1.613, 0), (0, 1.6, 3.016, 2.725, 0), (10, -1.6, 1.818, 1.526, 0.069)],
)
def test_latencies_match_both_models(v0, accel, integrator_s, poisson_s, failures):
    grating = Grating(speed_mm_s=v0, accel_mm_s2=accel)
    exact = latencies_s(grating, 3, 1 / 60, model="integrator")
    assert exact == pytest.approx(integrator_s, abs=0.002)
    random = latencies_s(grating, 2000)
    assert np.nanmean(random) == pytest.approx(poisson_s, abs=3 * np.nanstd(random) / 2000**0.5)
    assert np.isnan(random).mean() == pytest.approx(failures, abs=0.017)


def test_latencies_at_one_speed_are_exponential():
    found = latencies_s(Grating(speed_mm_s=15), 1000)
    assert stats.kstest(found, "expon", args=(0, 1.613)).pvalue > 0.01


@pytest.mark.parametrize(
    "stimulus",
    [
        Grating(),
        Grating(speed_mm_s=-10),
        Grating(speed_mm_s=10, direction_deg=180),
        Grating(speed_mm_s=10, direction_deg=90),
        Grating(speed_mm_s=10, contrast=0),
    ],
)
def test_without_forward_motion_bouts_are_spontaneous(stimulus):
    larva = new_larva(model="integrator")
    see(larva, 0.0, stimulus)
    larva.bout_during(40_000, 40_000)
    assert len(larva.bouts) == pytest.approx(400, abs=60)


def test_wide_slow_and_thin_fast_gratings_take_longer():
    def latency_s(period_mm, speed_mm_s):
        return latencies_s(Grating(period_mm, speed_mm_s), 1, model="integrator")[0]

    assert latency_s(40, 3) > latency_s(10, 3) + 0.5
    assert latency_s(1.5, 30) > latency_s(10, 30) + 2


def test_bouts_are_varied_waves_from_base_to_tip_that_never_overlap():
    larva = new_larva(spontaneous_hz=2)
    larva.bout_during(60, 60)
    starts_s, ends_s = np.array([(bout.start_s, bout.end_s) for bout in larva.bouts]).T
    assert (starts_s[1:] - ends_s[:-1]).min() >= REFRACTORY_S
    assert np.ptp(ends_s - starts_s) > 0.1
    for bout in larva.bouts:
        times_s = np.arange(bout.start_s - 0.01, bout.end_s + 0.01, 0.001)
        angles = bout.directions_rad(times_s, np.array([0.8, 1.0]))
        assert not angles[[0, -1]].any()
        spectra = np.fft.rfft(np.diff(angles, axis=0), 1000, axis=0)
        beat_hz = np.abs(spectra[:, 1]).argmax()
        assert 20 <= beat_hz <= 40
        assert np.angle(spectra[beat_hz, 0] / spectra[beat_hz, 1]) > 0.5  # The tip lags.


def test_a_swim_lasts_longer_the_more_the_scene_still_slips_forward():
    durations_s = []
    for during_mm_s in (10, 0, -10):
        larva = new_larva(model="integrator")
        for time_s in np.arange(0, 3, 1 / 60):
            see(larva, time_s, Grating(speed_mm_s=during_mm_s if larva.bouts else 10))
        durations_s.append(larva.bouts[0].end_s - larva.bouts[0].start_s)
    assert np.diff(durations_s).max() < -0.03


@pytest.mark.parametrize("l_over_v_s", [0.06, 0.24])
def test_it_escapes_a_fixed_delay_after_the_disc_reaches_a_size(l_over_v_s):
    larva, sizes_deg = new_larva(spontaneous_hz=0), []
    for i in range(60):
        disc = LoomingDisc(l_over_v_s, start_deg=20)
        bout = first_bout(larva, disc, 100.0 * i, 10, 0.002)
        assert bout.escape
        sizes_deg.append(disc.size_deg(bout.start_s % 100 - 0.08))
    assert np.median(sizes_deg) == pytest.approx(60, rel=0.07)
    assert len(larva.bouts) == 60


@pytest.mark.parametrize("disc", [LoomingDisc(end_deg=20), LoomingDisc(level=0.5)])
def test_it_ignores_a_small_or_invisible_disc(disc):
    assert first_bout(new_larva(spontaneous_hz=0), disc, 0.0, 10, 0.02) is None
