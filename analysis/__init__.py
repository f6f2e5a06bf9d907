"""Arrays in, results out. Each subject is a sub-package, imported on its own."""

from analysis._errors import InputError

__all__ = ["InputError"]
