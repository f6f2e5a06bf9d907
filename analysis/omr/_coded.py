"""Numbers that labs write in place of a latency, and tables that hold one fish twice."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

_LEAST_PILE = 3
_LEAST_ALIKE = 10
_LONGEST_TIMEOUT = 3  # As a multiple of the setting.


def without_timeouts(
    trials: "pd.DataFrame", timeout_s: float, warn: Callable[[str], None]
) -> "pd.DataFrame":
    """Takes the timeout, written as the latency of an unanswered trial, as no response.

    It shows as a pile of equal, round latencies that no other outlasts.
    """
    counts = trials["latency_s"].value_counts().sort_index()
    if len(counts) < _LEAST_ALIKE:
        return trials
    longest_s, pile = counts.index[-1], trials["latency_s"] == counts.index[-1]
    conditions = len(trials[pile].drop_duplicates(["v0_mm_s", "accel_mm_s2"]))
    piled = pile.sum() >= _LEAST_PILE * counts.iloc[-4:-1].mean() and conditions > 1
    if not (longest_s == timeout_s or (piled and longest_s % 0.5 == 0)):
        return trials
    warn(
        f"{pile.sum()} latencies are exactly {longest_s:g} s and none is longer, so they count as "
        "trials with no response. Leave such latencies empty."
    )
    # A code such as 999 says nothing of how long the trial lasted.
    ended_s = np.nan if longest_s > _LONGEST_TIMEOUT * timeout_s else longest_s
    return trials.assign(
        timeout_s=trials["timeout_s"].fillna(ended_s),
        latency_s=trials["latency_s"].mask(pile),
        bout_duration_s=trials["bout_duration_s"].mask(pile),
    )


def warn_of_oddities(trials: "pd.DataFrame", warn: Callable[[str], None]) -> None:
    if zeros := int((trials["latency_s"] == 0).sum()):
        warn(
            f"{zeros} latencies are exactly 0, and shorten every mean. If 0 stands for no "
            "response, leave those empty. If the fish was already swimming, exclude those trials."
        )
    seen: dict[bytes, str] = {}
    for fish, own in trials.dropna(subset="latency_s").groupby("fish", sort=False)["latency_s"]:
        first = seen.setdefault(np.sort(own).tobytes(), str(fish))
        if first != fish and own.nunique() >= _LEAST_ALIKE:
            warn(
                f"{fish} has the same latencies as {first}. A fish that counts twice makes the "
                "intervals too narrow. Leave out the copy."
            )
            break
