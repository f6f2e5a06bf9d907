"""Information about local and whole-field motion in the optic tectum (Shallcross et al.)."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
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


def __getattr__(name: str) -> Any:
    """Imports on first use, so that reading the settings loads neither Numba nor SciPy."""
    if name in __all__:
        for module in ("_partitions", "_information", "_registration"):
            if hasattr(home := import_module(f"{__name__}.{module}"), name):
                return getattr(home, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
