"""How the window lays out a recording of cells."""

from collections.abc import Mapping
from typing import Any

from rig._contracts import Grid


def family_of(protocol: Mapping[str, Any]) -> str | None:
    """Every looming protocol has the same readouts, a user's own subclass too."""
    return "looming" if "far_cm" in protocol else None


def grid_for(has: set[str], protocol: Mapping[str, Any]) -> Grid | None:
    if "spikes" not in has or "camera" in has:
        return None
    results, scope = ("results",) * ("trials" in has), ("scope", *["pulses"] * ("sync" in has))
    screen = ("stimulus", "speed") * ("projector" in has)
    if "positioner" in has or family_of(protocol):  # A preview leaves the positioner closed.
        top = (5, scope), (3, ("waveforms", "firing", *screen)), (3, ("position",))
        return top, ((3, ("raster", *results)), (8, ("focus",)))
    readouts = ("firing", *["response"] * ("trials" in has), *results)
    readouts = ("response", "firing") if protocol.get("experiment") == "on-off" else readouts
    return ((2, scope), (1, (*screen, "waveforms"))), ((1, ("raster",)), (1, readouts))
