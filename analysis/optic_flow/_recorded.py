"""What recordings of the VS cells show, with the fly as the replicate.

A table has a row for each cell in each trial: `fly`, `trial`, `cell` (1 is VS1) and `potential_mv`,
the change from rest. Rotations add `speed_deg_s`, `axis_deg`, `blank` (text, empty for none) and
`covered` (whether a patch lies over that cell's field). Injections add `injected` and `current_na`.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from analysis import _stats
from analysis.optic_flow._network import Floats

Measures = Callable[[pd.DataFrame], dict[str, float]]

_TRIAL_GROUPS = 20


def means(rows: pd.DataFrame, keys: Sequence[str], value: str) -> pd.DataFrame:
    """For each combination of `keys`: `mean`, its 95% `low` and `high`, and `flies`.

    The interval is over flies. If the table has only one fly, it is over that fly's trials.
    """
    unit = "fly" if rows["fly"].nunique() > 1 else "trial"
    each = rows.groupby([*keys, unit])[value].mean().unstack(unit)
    found = _stats.mean_of(each.to_numpy(float).T)
    low, high = found.interval()
    flies = found.n if unit == "fly" else 1
    columns = {"mean": found.value, "low": low, "high": high, "flies": flies}
    return pd.DataFrame(columns, each.index).reset_index()


def over_flies(
    rows: pd.DataFrame, measures: Measures
) -> tuple[pd.DataFrame, dict[str, _stats.Estimate]]:
    """Each fly's measures, and their means. A lone fly's errors come from its trials."""
    each = pd.DataFrame({fly: measures(own) for fly, own in rows.groupby("fly", sort=False)}).T
    if len(each) > 1:
        return each, {name: _stats.mean_of(each[name]) for name in each}
    group = pd.factorize(rows["trial"])[0] % _TRIAL_GROUPS
    others = pd.DataFrame(
        [measures(rows[group != k]) for k in np.unique(group) if group.any()], columns=each.columns
    )
    return each, {name: _stats.jackknife(each[name].iloc[0], others[name]) for name in each}


def with_transfer(rows: pd.DataFrame) -> pd.DataFrame:
    """The trials with a current, with `transfer_mohm` and the `steps` from the injected cell."""
    rows = rows[rows["current_na"] != 0]
    return rows.assign(
        transfer_mohm=rows["potential_mv"] / rows["current_na"],
        steps=(rows["cell"] - rows["injected"]).abs(),
    )


def injection_measures(rows: pd.DataFrame, cells: int) -> dict[str, float]:
    """Of one fly. The attenuation is the fitted line's last cell over its first.

    Each transfer resistance is the least-squares slope of potential on current, through zero.
    """
    steps, at = np.unique(rows["steps"].to_numpy(), return_inverse=True)
    current_na, potential_mv = rows["current_na"].to_numpy(), rows["potential_mv"].to_numpy()
    transfer = np.bincount(at, current_na * potential_mv) / np.bincount(at, current_na**2)
    found = dict.fromkeys(("input_resistance_mohm", "attenuation", "linear_r2"), math.nan)
    if len(steps) and steps[0] == 0:
        found["input_resistance_mohm"] = float(transfer[0])
    if len(steps) > 1:
        slope, first = np.polyfit(steps, transfer, 1)
        found["attenuation"] = float(1 + slope * (cells - 1) / first) if first > 0 else math.nan
        found["linear_r2"] = _straightness(steps, transfer[None])
    return found


def rotation_measures(rows: pd.DataFrame) -> dict[str, float]:
    """Of one fly. `filled_in` is the response of cells under a patch, as a share of their response
    to the same rotation without it: 0 for separate cells, and 1 for a perfect repair."""
    keys = ["speed_deg_s", "axis_deg", "blank", "cell"]
    table = rows.groupby(keys)[["potential_mv", "covered"]].mean().unstack("cell")
    mean_mv, covered = table["potential_mv"].to_numpy(float), table["covered"].to_numpy(float) > 0
    cell, whole = table["potential_mv"].columns.to_numpy(), table.index.get_level_values(2) == ""
    rotation = table.index.droplevel("blank")
    match = rotation[whole].get_indexer(rotation)
    intact_mv = np.vstack([mean_mv[whole], np.full(len(cell), np.nan)])[match]
    pairs = covered & np.isfinite(intact_mv + mean_mv)
    with np.errstate(invalid="ignore", divide="ignore"):
        return {
            "response_mv": float(
                np.sqrt(np.nansum(mean_mv[whole] ** 2) / np.isfinite(mean_mv[whole]).sum())
            ),
            "filled_in": float((mean_mv * intact_mv)[pairs].sum() / (intact_mv[pairs] ** 2).sum()),
            "linear_r2_intact": _straightness(cell, mean_mv[whole]),
            "linear_r2_blanked": _straightness(cell, mean_mv[~whole]),
        }


def _straightness(x: Floats, profiles: Floats) -> float:
    """The share of the variance within these rows that a line through each explains."""
    explained = total = 0.0
    for profile in profiles:
        if (known := np.isfinite(profile)).sum() >= 3:
            along, y = x[known] - x[known].mean(), profile[known] - profile[known].mean()
            explained, total = explained + (along @ y) ** 2 / (along @ along), total + y @ y
    return float(explained / total) if total > 0 else math.nan
