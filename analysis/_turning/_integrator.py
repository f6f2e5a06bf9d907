"""The bounded leaky integrator of dot motion (Bahl and Engert 2020), fitted to bouts.

τ·dx/dt = coherence − x + noise. While |x| is under the bound, bouts come at one rate and go either
way. Beyond it they come at another, and a share of them turn to the side of x. Bouts do not reset
x, so at a time t after the onset it is normal, with mean coherence·(1 − exp(−t/τ)).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class Integrator(NamedTuple):
    tau_s: float
    noise: float  # The standard deviation of x, in coherence.
    bound: float
    below_hz: float
    above_hz: float
    faithful: float  # The share of bouts beyond the bound that go its way.

    def rates_hz(self, coherence: Floats, since_s: Floats) -> tuple[Floats, Floats]:
        """Of bouts with the motion, and against it, while the larva is free to start one."""
        from scipy.special import ndtr

        mean = -coherence * np.expm1(-since_s / self.tau_s)
        over, under = (ndtr((side * mean - self.bound) / self.noise) for side in (1, -1))
        either_hz = 0.5 * self.below_hz * np.maximum(1 - over - under, 0)
        q = self.faithful
        return (
            either_hz + self.above_hz * (over * q + under * (1 - q)),
            either_hz + self.above_hz * (over * (1 - q) + under * q),
        )


_LOWEST = Integrator(0.05, 0.02, 0.02, 1e-3, 1e-3, 0.5)
_HIGHEST = Integrator(20.0, 3.0, 3.0, 50.0, 50.0, 0.999)


def fit_integrator(
    coherence: Floats, since_s: Floats, counts: Floats, start: Integrator | None = None
) -> Integrator:
    """By Poisson likelihood. `counts` is (3, bins): bouts with, bouts against, and seconds free."""
    from scipy.optimize import minimize

    def cost(logs: Floats) -> float:
        rates_hz = np.array(Integrator(*np.exp(logs)).rates_hz(coherence, since_s))
        return float((rates_hz * counts[2] - counts[:2] * np.log(rates_hz + 1e-12)).sum())

    usual_hz = float(np.clip(counts[:2].sum() / counts[2].sum(), 0.01, 20))
    guesses = [Integrator(t, b, b, usual_hz, usual_hz, 0.8) for t in (0.3, 2) for b in (0.2, 0.6)]
    bounds = np.log([_LOWEST, _HIGHEST]).T
    fits = [
        minimize(cost, np.log(guess), bounds=bounds) for guess in ([start] if start else guesses)
    ]
    return Integrator(*np.exp(min(fits, key=lambda fit: fit.fun).x).tolist())
