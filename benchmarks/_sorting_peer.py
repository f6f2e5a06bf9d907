"""Run by check_sorting.py in an environment that has SpikeInterface: makes cases and sorts them.

It writes each case's voltage, its true trains and those of every sorter into one .npz file.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import spikeinterface.full as si

RATE_HZ, LEAST_SNR = 25_000.0, 8.0
SORTERS = ("mountainsort5", "tridesclous2", "spykingcircus2")


def generate(seed, units, duration_s):
    """None if a unit's trough is under `LEAST_SNR` times the noise."""
    recording, truth = si.generate_ground_truth_recording(
        durations=[duration_s],
        sampling_frequency=RATE_HZ,
        num_channels=1,
        num_units=units,
        generate_probe_kwargs={"num_columns": 1},
        seed=seed,
    )
    noise = si.get_noise_levels(recording, return_in_uV=False, progress_bar=False)[0]
    ratios = np.abs(recording.templates).reshape(units, -1).max(axis=1) / noise
    return (recording, truth, ratios) if ratios.min() >= LEAST_SNR else None


def rows(sorting):
    spikes = sorting.to_spike_vector()
    return np.column_stack([spikes["sample_index"], spikes["unit_index"]])


def main(folder, cases, duration_s, seed):
    warnings.simplefilter("ignore")
    si.set_global_job_kwargs(n_jobs=1, progress_bar=False)
    for case in range(cases):
        while not (made := generate(seed := seed + 1, 2 + case % 2, duration_s)):
            pass
        if (path := folder / f"seed {seed}, {duration_s:g} s.npz").exists():
            continue
        recording, truth, ratios = made
        found = {"volts": recording.get_traces()[:, 0], "truth": rows(truth), "snr": ratios}
        for name in SORTERS:
            with tempfile.TemporaryDirectory() as work:
                try:
                    saved = recording.save(folder=Path(work) / "in", verbose=False)
                    found[name] = rows(si.run_sorter(name, saved, Path(work) / "out"))
                except Exception as error:  # Not every sorter can do with one channel.
                    print(f"{name} failed: {str(error).strip().splitlines()[-3:]}", file=sys.stderr)
        np.savez(path, **found)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3]), int(sys.argv[4]))
