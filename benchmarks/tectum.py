"""The time for mutual information with 20 shuffles and the partitions of 10,000 neurons."""

import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from analysis.tectum import best_partition, mutual_information, permutation_p

NEURONS, SHUFFLES, TARGET_S = 10_000, 20, 30
BASELINE_NEURONS = 100


def on_a_grid(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """The information in (..., 4, repetitions), summed over the paper's 1,000 points in NumPy."""
    mean, sd = values.mean(axis=-1, keepdims=True), values.std(axis=-1, keepdims=True)
    reach = 3 * sd.max(axis=-2, keepdims=True)
    low, high = mean.min(axis=-2, keepdims=True) - reach, mean.max(axis=-2, keepdims=True) + reach
    p = np.exp(-0.5 * ((low + (high - low) * np.linspace(0, 1, 1000) - mean) / sd) ** 2) + 1e-300
    p /= p.sum(axis=-1, keepdims=True)
    return np.asarray((p * np.log2(p / p.mean(axis=-2, keepdims=True))).sum(axis=-1).mean(axis=-1))


def cpu_s(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def main() -> None:
    random = np.random.default_rng(0)
    tuning = random.normal(size=(NEURONS, 2, 4, 1)) * random.choice([0, 0, 2], (NEURONS, 2, 1, 1))
    values = tuning + random.normal(size=(NEURONS, 2, 4, 10))
    start_s = cpu_s(lambda: (mutual_information(values[:2]), permutation_p(values[:2])))
    information_s = cpu_s(lambda: mutual_information(values, SHUFFLES))
    partitions_s = cpu_s(lambda: best_partition(values))
    few = values[:BASELINE_NEURONS]
    grid_s = cpu_s(lambda: [on_a_grid(few) for _ in range(SHUFFLES + 1)]) * NEURONS / len(few)
    tests_s = cpu_s(lambda: permutation_p(values[:1000])) * NEURONS / 1000
    difference = np.abs(on_a_grid(few) - mutual_information(few, 1)[0]).max()
    print(f"{NEURONS:,} neurons, both stimulus sets, 10 repetitions; CPU time on one core")
    print(f"  information, {SHUFFLES} shuffles  {information_s:6.1f} s")
    print(f"  partitions                {partitions_s:6.1f} s")
    print(
        f"  together                  {information_s + partitions_s:6.1f} s  (target {TARGET_S} s)"
    )
    print(
        f"  the paper's grid in NumPy {grid_s:6.1f} s  (from {len(few)} neurons): "
        f"{grid_s / information_s:.1f} times as long, and within {difference:.4f} bits"
    )
    print(f"  permutation tests         {tests_s:6.1f} s  (from 1,000 neurons)")
    print(f"  loading or compiling      {start_s:6.1f} s")


if __name__ == "__main__":
    main()
