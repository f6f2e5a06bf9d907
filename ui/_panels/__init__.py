"""The panels, and which of them suit an experiment."""

from collections.abc import Collection

from rig._session import Session
from ui._panels._base import Panel, View
from ui._panels._camera import CameraPanel
from ui._panels._focus import FocusPanel, PositionPanel
from ui._panels._results import PotentialsPanel, ResultsPanel
from ui._panels._scope import ScopePanel, WaveformsPanel
from ui._panels._spikes import IntervalsPanel, RasterPanel, TrialRatePanel
from ui._panels._stimulus import StimulusPanel
from ui._panels._sync import PulsesPanel
from ui._panels._tail import SpeedPanel, TailPanel

__all__ = ["PANELS", "Grid", "Panel", "View", "grid_for_devices", "grid_for_session"]

PANELS: dict[str, type[Panel]] = {
    "camera": CameraPanel,
    "tail": TailPanel,
    "stimulus": StimulusPanel,
    "speed": SpeedPanel,
    "results": ResultsPanel,
    "scope": ScopePanel,
    "waveforms": WaveformsPanel,
    "raster": RasterPanel,
    "firing": IntervalsPanel,
    "response": TrialRatePanel,
    "position": PositionPanel,
    "focus": FocusPanel,
    "potentials": PotentialsPanel,
    "pulses": PulsesPanel,
}

# Rows of places. A place has a share of its row's width, and panels that are tabs of each other.
Grid = tuple[tuple[tuple[int, tuple[str, ...]], ...], ...]

_STREAMS = {"tail": "camera", "display": "projector", "voltage": "daq", "stage": "positioner"}


def grid_for_devices(devices: Collection[str], experiment: str) -> Grid:
    """Before anything is open, only the experiment tells what the DAQ will be recording."""
    has = {*devices, "trials"}
    if "daq" in has and "camera" not in has:
        has.add("sync" if "projector" in has else "spikes")
    return _grid(has, experiment)


def grid_for_session(session: Session) -> Grid:
    has = {_STREAMS.get(stream, stream) for stream in session.streams}
    protocol = session.manifest["protocol"]
    planned = session.manifest.get("planned_trials") or session.manifest.get("mode") == "preview"
    has |= {"trials"} if planned else set()
    has |= {"positioner"} if "far_cm" in protocol else set()  # A preview leaves it closed.
    return _grid(has, str(protocol.get("experiment")))


def _grid(has: set[str], experiment: str) -> Grid:
    def when(condition: object, *names: str) -> tuple[str, ...]:
        return names if condition else ()

    results, pulses = when("trials" in has, "results"), when("sync" in has, "pulses")
    screen = when("projector" in has, "stimulus", "speed")
    cells = when("spikes" in has, "waveforms", "raster", "firing")
    sphere = when("positioner" in has, "position")
    rows: list[list[tuple[int, tuple[str, ...]]]]
    if "camera" in has:
        screen = screen[::-1] if experiment == "omr-gain" else screen
        others = (*when("daq" in has, "scope"), *cells, *pulses, *sphere)
        rows = [[(2, ("camera",)), (3, ("tail",))], [(2, screen), (3, (*results, *others))]]
    elif "spikes" in has and sphere:
        top = [(5, ("scope", *pulses)), (3, ("waveforms", "firing", *screen)), (3, sphere)]
        rows = [top, [(3, ("raster", *results)), (8, ("focus",))]]
    elif "spikes" in has:
        readouts = ("firing", *when("trials" in has, "response"), *results)
        readouts = ("response", "firing") if experiment == "on-off" else readouts
        top = [(2, ("scope", *pulses)), (1, (*screen, "waveforms"))]
        rows = [top, [(1, ("raster",)), (1, readouts)]]
    else:
        flow = experiment.replace("_", "-") == "optic-flow"
        readouts = ("potentials",) if flow else (*pulses, *results)
        rows = [[(2, screen[:1]), (3, readouts)], [(1, (*when("daq" in has, "scope"), *sphere))]]
    kept = (tuple(place for place in row if place[1]) for row in rows)
    return tuple(row for row in kept if row)
