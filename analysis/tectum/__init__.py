"""Information about local and whole-field motion in the optic tectum (Shallcross et al.)."""

from typing import TYPE_CHECKING

from analysis._door import door

if TYPE_CHECKING:
    from analysis.tectum._bayes import AXES, Fit, Models, count_fits, fit_models
    from analysis.tectum._extras import require
    from analysis.tectum._information import (
        gaussian_information,
        mutual_information,
        paper_rule,
        permutation_p,
    )
    from analysis.tectum._mcmc import Estimate
    from analysis.tectum._neurons import classify_neurons
    from analysis.tectum._partitions import (
        PARTITIONS,
        SUBTYPES,
        best_partition,
        log_marginal_likelihood,
        on_scale,
        partition_evidence,
    )
    from analysis.tectum._pickles import read_npy
    from analysis.tectum._population import Population, summarise_population
    from analysis.tectum._registration import place_in_stack, register_points
    from analysis.tectum._responses import (
        DIRECTIONS,
        KINDS,
        SETS,
        STIMULI,
        Floats,
        Integers,
        Responses,
        arrange,
        mean_present,
        stimulus_numbers,
    )
    from analysis.tectum._settings import TectumSettings
    from analysis.tectum._suite2p import Imaging, plane_folders, read_suite2p
    from analysis.tectum._traces import Epochs, Extraction, extract_responses, first_frame_at
else:
    __getattr__ = door(__name__)

__all__ = [
    "PARTITIONS",
    "best_partition",
    "gaussian_information",
    "log_marginal_likelihood",
    "mutual_information",
    "permutation_p",
    "register_points",
]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
