"""Information about local and whole-field motion in the optic tectum (Shallcross et al.)."""

from analysis.tectum._information import gaussian_information, mutual_information, permutation_p
from analysis.tectum._partitions import PARTITIONS, best_partition, log_marginal_likelihood
from analysis.tectum._registration import register_points

__all__ = [
    "PARTITIONS",
    "best_partition",
    "gaussian_information",
    "log_marginal_likelihood",
    "mutual_information",
    "permutation_p",
    "register_points",
]
