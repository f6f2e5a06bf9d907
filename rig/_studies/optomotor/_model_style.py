"""How the optomotor models are named and drawn, alike in every figure."""

from typing import Any

from analysis.omr import EdgeCounter
from rig._report import COLOURS

NAMES = {
    "poisson": "Poisson",
    "integrator": "integrator",
    "noisy_integrator": "noisy integrator",
    "leaky_integrator": "leaky integrator",
    "noisy_leaky_integrator": "noisy leaky integrator",
}
PAPER_MODELS = ("poisson", "integrator", "noisy_integrator")
_LINES = dict(zip(NAMES, ("-", "--", ":", "-.", (0, (4, 1, 1, 1, 1, 1))), strict=True))


def line(model: str) -> dict[str, Any]:
    colour = COLOURS[list(NAMES).index(model)]
    return {"color": colour, "linestyle": _LINES[model], "label": NAMES[model]}


def draw_latency_map(axes: Any, speeds: Any, periods: Any, latencies: Any, limits: Any) -> Any:
    """A cell for each speed and period. `latencies` is (periods, speeds); a gap is left white."""
    from matplotlib.colors import LogNorm

    mesh = axes.pcolormesh(latencies, norm=LogNorm(*limits), edgecolors="face", linewidth=0.3)
    for axis, values in ((axes.xaxis, speeds), (axes.yaxis, periods)):
        shown = range(0, len(values), -(-len(values) // 8))
        axis.set_ticks([i + 0.5 for i in shown], [f"{values[i]:.3g}" for i in shown])
    axes.set(xlabel="Speed (mm/s)", ylabel="Period (mm)")
    return mesh


def describe_counter(counter: EdgeCounter) -> str:
    return (
        f"detectors of {counter.detector_rad:.2g} rad, a dwell time of {counter.dwell_s:.2g} s and "
        f"a threshold of {counter.threshold:.3g}"
    )
