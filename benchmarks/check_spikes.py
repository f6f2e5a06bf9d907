"""Accuracy of spike detection, and the size and power of the rescaling test.

Name any of the parts to run only those.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import signal
from scipy.io import wavfile

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from analysis.spikes import detect_spikes  # noqa: E402
from analysis.spikes._describe import Stretch, TrainSettings, describe  # noqa: E402
from analysis.spikes._rescaling import ks_test, rescale  # noqa: E402
from benchmarks._parts import chosen  # noqa: E402
from rig import open_session  # noqa: E402
from rig._studies.focus._readout import FocusReadout  # noqa: E402
from rig._trackers.spikes import SessionSpikes  # noqa: E402
from tests import real_voltages, voltages  # noqa: E402
from tests.conftest import DATA  # noqa: E402
from tests.runs import fishrig, simulate  # noqa: E402

DURATION_S, RATE_HZ = 300, voltages.RATE_HZ


def simulated() -> None:
    print(f"F1 on {DURATION_S} s of simulated voltage, spikes 8 times the noise s.d.")
    cases: dict[str, dict[str, float]] = {
        "discharge and hum at 5 s.d., burst spikes shrink 25%": {},
        "discharge and hum at 50 s.d.": {"discharge_v": 1, "hum_v": 1},
        "600 Hz discharge, 50 Hz hum": {"discharge_hz": 600, "hum_hz": 50},
        "1000 Hz discharge, positive spikes": {"discharge_hz": 1000, "spike_v": 0.16},
        "burst spikes shrink 40%": {"burst_shrink": 0.4},
    }
    for seed, (name, electrode) in enumerate(cases.items()):
        volts, (true_s,) = voltages.recording(DURATION_S, 100 + seed, **electrode)
        print(f"  {voltages.f1(detect_spikes(volts[0], RATE_HZ), true_s):.4f}  {name}")
    band = signal.butter(2, (300, 3000), "band", fs=RATE_HZ, output="sos")
    noise = signal.sosfilt(band, np.random.default_rng(1).normal(size=DURATION_S * RATE_HZ))
    for shrink in (0, 0.25):
        volts, (true_s,) = voltages.recording(DURATION_S, 200, noise_v=0, burst_shrink=shrink)
        score = voltages.f1(detect_spikes(volts[0] + 0.02 * noise / noise.std(), RATE_HZ), true_s)
        print(f"  {score:.4f}  all the noise inside the spike band, shrink {shrink:.0%}")
    volts, _ = voltages.recording(DURATION_S, 300, spike_v=0)
    print(f"  {len(detect_spikes(volts[0], RATE_HZ))} false spikes where there is no cell")


def real() -> None:
    print("F1 on real ELL cells with default settings: `fishrig replay`, and the worst alteration")
    for path, labels_s in voltages.real_cells(DATA):
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            fishrig("replay", path, "--headless", "--out", folder)
            found_s = np.array(open_session(folder).array("spikes")["time_s"])
        rate_hz, volts = wavfile.read(path)
        altered = [
            voltages.f1_where_labelled(detect_spikes(*version), labels_s)
            for version in voltages.spoiled(volts, rate_hz).values()
        ]
        score = voltages.f1_where_labelled(found_s, labels_s)
        print(f"  {score:.4f}  {min(altered):.4f}  {path.stem}, {len(labels_s)} spikes")


def hard() -> None:
    print("F1 on other labs' recordings, and the kinds of warning")
    for discharges in (False, True):
        for name, (found, true_s) in real_voltages.hard_cases(DATA, discharges):
            score = voltages.f1(found.times_s, true_s) if len(true_s) else not len(found.times_s)
            print(f"  {score:.3f}  {name}, {len(found.times_s)} of {len(true_s)}", *found.problems)


def mishaps(repeats: int = 200) -> None:
    print(f"Of {repeats} traces with mishaps, those with an unmarked change far from any")
    names = sorted(real_voltages.TRACES)
    for start in ("file", "preview", "cold"):
        changed = [
            real_voltages.changed_by_mishaps(DATA, names[seed % len(names)], start, 9000 + seed)
            for seed in range(repeats)
        ]
        counts = [len(own) for own in changed if own]
        print(f"  {start}: {len(counts)}, with {counts} spikes")


def pair(trials: int = 250) -> None:
    print(f"Focal points of an ON and an OFF cell of one height on one electrode, {trials} trials")
    planted_cm = {"looming": 1.37, "receding": 1.8}
    electrode = {"shared": True, "second_size": 1, "second_width": 1.6}
    keys = {f"daq.electrode.{key}": value for key, value in electrode.items()}
    keys |= {"spikes.sort": True, "daq.cells.off_focal_point_cm": planted_cm["receding"]}
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        session = simulate("looming", Path(folder) / "run", keys, trials=trials)
        print(" ", *SessionSpikes(session).cells, *session.summary()["warnings"])
        for result, (direction, cm) in zip(
            FocusReadout().update([session]), planted_cm.items(), strict=True
        ):
            print(f"  {direction}: planted {cm} cm, found {result.focal_point.distance_cm} cm")


def rescaling(repeats: int = 400) -> None:
    print(f"Rejections at the 5% level, of {repeats} cells whose rate climbs from 15 to 90 Hz")
    random = np.random.default_rng(0)
    rate_hz = voltages.looming_rate_hz((np.arange(3000) + 0.5) / 1000)
    for trials in (3, 10):
        p_values = []
        for seed in range(repeats):
            settings = TrainSettings(seed=seed, lags=1)
            trains = [voltages.poisson_trial(random) for _ in range(trials)]
            known = ks_test([rescale(train, 3.0, rate_hz, random) for train in trains])
            poisson, bursty = (
                describe([Stretch(train, 3.0, "looming") for train in own], settings)
                for own in (trains, [voltages.with_bursts(train, random) for train in trains])
            )
            corrected = poisson.corrected_p_value, bursty.corrected_p_value
            p_values.append([known.p_value, poisson.ks.p_value, *corrected])
        names = ("Poisson with its true rate", "with an estimated rate", "corrected", "bursty")
        rejected = zip(names, np.mean(np.less_equal(p_values, 0.05), axis=0), strict=True)
        print(f"  {trials:2} trials of 3 s:", ", ".join(f"{n} {r:.1%}" for n, r in rejected))


if __name__ == "__main__":
    for part in chosen(simulated, real, hard, mishaps, pair, rescaling):
        part()
