"""The optokinetic response: gain from the slow phase, and the limits of what a larva sees."""

from analysis._okr._epochs import Epoch, find_epochs
from analysis._okr._gain import GainSettings, measure_epoch, slow_gain, slow_pieces, with_resets
from analysis._okr._threshold import Threshold, ThresholdFit, fit_threshold

__all__ = [
    "Epoch",
    "GainSettings",
    "Threshold",
    "ThresholdFit",
    "find_epochs",
    "fit_threshold",
    "measure_epoch",
    "slow_gain",
    "slow_pieces",
    "with_resets",
]
