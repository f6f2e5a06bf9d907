"""What the per-sample kernels remember about each channel between blocks."""

import numpy as np

MOST_TONES = 20

FILTER = np.dtype(
    [
        ("restart", "?"),  # The next sample has no predecessor.
        ("last_v", "f8"),
        ("high_passed", "f8"),
        ("delay1", "f8"),
        ("delay2", "f8"),
        ("tones", "i8"),  # How many of the channel's TONE records are in use.
        ("predicted_v", "f8"),  # The sum of their predictions.
        ("limit_v", "f8"),  # Errors are held to this while adapting, so spikes do not ring.
        ("hurry", "i8"),  # Samples of fast adaptation left, after a gap.
        ("since_retune", "i8"),
        ("rail_v", "f8"),
        ("railed", "i8"),
        ("highest_v", "f8"),
        ("lowest_v", "f8"),
        ("held_high", "i8"),  # Samples that repeated the highest value so far.
        ("held_low", "i8"),
        ("invalid", "i8"),
        ("quantum_v", "f8"),  # The smallest change from one sample to the next.
    ],
    align=True,
)

TONE = np.dtype(
    [
        ("real", "f8"),  # The prediction for the next sample.
        ("imag", "f8"),
        ("step_rad", "f8"),
        ("cos", "f8"),
        ("sin", "f8"),
        ("slip", "f8"),  # Sum of error × imag since the last retuning.
    ],
    align=True,
)

PEAKS = np.dtype(
    [
        ("sign", "f8"),  # 0 while the polarity is unknown.
        ("threshold_v", "f8"),
        ("burst_threshold_v", "f8"),
        ("blind", "i8"),  # Samples still to be ignored.
        ("armed", "?"),
        ("previous_v", "f8"),
        ("peak_v", "f8"),  # Signed. 0 when no peak is waiting out its dead time.
        ("peak_at", "i8"),
        ("spike_v", "f8"),  # Size of the last spike.
        ("spike_at", "i8"),
        ("learned", "i8"),  # Spikes that have shaped the after-wave.
        ("top_v", "f8"),  # Extremes since the levels were last updated.
        ("bottom_v", "f8"),
    ],
    align=True,
)
