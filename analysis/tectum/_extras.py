"""The optional libraries, and what to say when one is missing."""

from importlib.util import find_spec
from typing import Literal

from analysis._errors import InputError

_NEEDS = {
    "bayes": ("numpyro", "The Bayesian models need NumPyro"),
    "registration": ("ants", "Registration needs ANTsPy"),
}


def require(extra: Literal["bayes", "registration"]) -> None:
    """Checks for an extra without importing it, so that a long analysis can fail at its start."""
    module, need = _NEEDS[extra]
    if find_spec(module) is None:
        raise InputError(
            f'{need}, which is not installed. In fishrig\'s folder, run: pip install ".[{extra}]"'
        )
