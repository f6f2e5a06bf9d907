"""What the per-sample kernels remember about each channel between blocks."""

import numpy as np

MOST_TONES = 20

RAW, FILTERED = 0, 1  # The two layers of a trace.
GOOD, SETTLING, BLANKED, CLIPPED, INVALID = range(5)  # What a sample is marked as.
PEAK, ACTION_POTENTIAL = 0, 1  # What a scan has found.

FILTER = np.dtype(
    [
        ("restart", "?"),  # The next sample has no predecessor.
        ("last_v", "f8"),
        ("high_passed", "f8"),
        ("delay1", "f8"),
        ("delay2", "f8"),
        ("edge_rad", "f8"),  # Of a second high-pass, against field potentials; or 0.
        ("slow", "f8"),  # What that takes away, and its change in a sample.
        ("slow_slope", "f8"),
        ("tones", "i8"),  # How many of the channel's TONE records are in use.
        ("predicted_v", "f8"),  # The sum of their predictions.
        ("limit_v", "f8"),  # Errors are held to this while adapting, so spikes do not ring.
        ("hurry", "i8"),  # Samples of fast adaptation left, after a gap.
        ("loud", "?"),  # The tones would make false spikes until they are found again.
        ("settle", "i8"),  # Samples that a restart leaves unusable.
        ("blind", "i8"),  # How many of those are left.
        ("repeats", "i8"),  # Samples for which the value has not changed.
        ("held", "i8"),  # Why the input has stopped changing, if it has.
        ("flat_after", "i8"),  # So many repeats are no signal.
        ("railed_after", "i8"),  # The same at the input's limit, or of samples that are no numbers.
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
        # Surveys in a row that found it wavering; from 2 on it is followed fast. Or -1 if another
        # is so close that they would pull each other, so that it is retuned slowly.
        ("beats", "i8"),
        ("slope_real", "f8"),  # The phasor's change in a sample, while it is followed fast.
        ("slope_imag", "f8"),
        ("power", "f8"),  # |phasor|², averaged over its beats.
        ("slip", "f8"),  # Sum of error × imag since the last retuning.
    ],
    align=True,
)

SCAN = np.dtype(
    [
        ("peaks_from", "i8"),  # The next column to be tried as a peak of the filtered signal.
        ("peaks_ahead", "i8"),  # Samples that must follow it first.
        ("floor_v", "f8"),  # Smaller peaks are passed over.
        ("sign", "f8"),  # Of the cell; 0 while it is unknown.
        ("noise_v", "f8"),
        ("rises_from", "i8"),  # The same three for action potentials in the raw signal.
        ("rises_ahead", "i8"),
        ("rise_v", "f8"),
    ],
    align=True,
)
