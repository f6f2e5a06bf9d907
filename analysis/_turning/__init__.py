"""Forward speed and turning from a fixed larva's tail, and the decisions behind its turns."""

from analysis._turning._integrator import Integrator, fit_integrator
from analysis._turning._swimmer import Swim, Swimmer, SwimSettings

__all__ = ["Integrator", "Swim", "SwimSettings", "Swimmer", "fit_integrator"]
