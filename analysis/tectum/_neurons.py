"""The table of a fish's neurons: information, significance, partition and subtype."""

import zlib

import numpy as np
import pandas as pd

from analysis._stats import benjamini_hochberg
from analysis.tectum._information import mutual_information, paper_rule, resolved_p
from analysis.tectum._partitions import (
    SCALED_PRIOR,
    best_partition,
    on_scale,
    selectivity,
    standardised,
    subtypes,
)
from analysis.tectum._responses import SETS, Responses
from analysis.tectum._settings import TectumSettings


def classify_neurons(responses: Responses, settings: TectumSettings | None = None) -> pd.DataFrame:
    """A row for each neuron. Only a responsive neuron is tested, or can be significant."""
    settings = settings or TectumSettings()
    values, responsive = responses.values, responses.responsive
    # Seeded by name, so that a fish's results do not depend on which others are analysed.
    random = np.random.default_rng([settings.seed, zlib.crc32(responses.fish.encode())])
    raw, chance = mutual_information(values, settings.shuffles, random)
    by_paper = paper_rule(raw - chance) & responsive[:, None]
    p = np.full(raw.shape, np.nan)
    p[responsive] = resolved_p(values[responsive], settings.permutations, settings.fdr, random)
    partition = best_partition(*on_scale(values, settings))
    scaled = best_partition(standardised(values), SCALED_PRIOR)
    subtype, index = subtypes(values, partition)

    columns = {
        "fish": responses.fish,
        "neuron": pd.Series(responses.neurons, dtype=object),
        **dict(zip(("x_um", "y_um", "z_um"), responses.position_um.T, strict=True)),
        "responsive": responsive,
    }
    for s, name in enumerate(SETS):
        q = benjamini_hochberg(p[:, s])
        columns |= {
            f"mi_{name}_bits": raw[:, s] - chance[:, s],
            f"mi_{name}_raw_bits": raw[:, s],
            f"significant_paper_{name}": by_paper[:, s],
            f"p_{name}": p[:, s],
            f"q_{name}": q,
            f"significant_fdr_{name}": q <= settings.fdr,
            f"partition_{name}": pd.Series(partition[:, s], dtype="Int64").replace(0, pd.NA),
            f"partition_scaled_{name}": pd.Series(scaled[:, s], dtype="Int64").replace(0, pd.NA),
            f"subtype_{name}": pd.Series(subtype[:, s], dtype=object).replace("", None),
            f"selectivity_{name}": index[:, s],
            f"direction_selectivity_{name}": selectivity(values[:, s], 7),
            f"size_selectivity_{name}": selectivity(values[:, s], 8),
        }
    return pd.DataFrame(columns)
