"""Which panels suit a run or a session, and where they go."""

from collections.abc import Collection, Mapping
from typing import Any

from rig._config import DEVICE_KINDS, kind_of
from rig._contracts import Grid, default_trackers, placed_trackers, studies, tracker_kind
from rig._session import Session
from rig._stations import LEVELS, devices_of
from ui._model._next_run import Forecast
from ui._model._protocol_draft import Draft


def grid_before_start(forecast: Forecast | None, draft: Draft) -> Grid:
    """Before anything is open. A DAQ beside a camera or a projector most likely carries sync."""
    devices = forecast.devices if forecast else [d for d in draft.kind.needs if d in DEVICE_KINDS]
    trackers = forecast.trackers if forecast else default_trackers(devices)
    has = {"trials"} | ({LEVELS} if "outputs" in draft.kind.needs else set())
    if "daq" in devices and {"camera", "projector"} & {*map(kind_of, devices)}:
        has |= set() if "camera" in devices else {"sync"}
        trackers = {
            n: on for n, on in trackers.items() if on != "daq" or not tracker_kind(n).default
        }
    return _grid(devices, [*trackers], has, draft.data)


def grid_for_session(session: Session) -> Grid:
    has = {*session.streams}
    planned = session.manifest.get("planned_trials") or session.manifest.get("mode") == "preview"
    trackers = [name for name in placed_trackers(session) if name in has]
    has |= {"trials"} if planned else set()
    return _grid(devices_of(session), trackers, has, session.manifest["protocol"])


def _grid(
    devices: Collection[str], trackers: list[str], has: set[str], protocol: Mapping[str, Any]
) -> Grid:
    has = has | {*map(kind_of, devices), *trackers}
    kinds = [tracker_kind(name) for name in trackers]
    grid = next(filter(None, (study.grid(has, protocol) for study in studies())), None)
    rows = [list(row) for row in grid or _plain_grid(devices, kinds, has)]
    experiment = str(protocol.get("experiment"))
    front = [name for study in studies() for name in study.panels.get(experiment, ())]
    if LEVELS in has:
        rows[-1].append((3, ("outputs",)))
    placed = {name for row in rows for _, place in row for name in place}
    # What is still without a place joins the results, or else the first place.
    left = [n for n in (*front, *(p for kind in kinds for p in kind.panels)) if n not in placed]
    places = [(r, c) for r, row in enumerate(rows) for c in range(len(row))]
    r, c = next(((r, c) for r, c in places if "results" in rows[r][c][1]), places[0])
    rows[r][c] = rows[r][c][0], (*rows[r][c][1], *left)
    kept = (
        tuple((share, tuple(sorted(p, key=lambda n: n not in front))) for share, p in row if p)
        for row in rows
    )
    return tuple(row for row in kept if row)


def _plain_grid(devices: Collection[str], kinds: list[Any], has: set[str]) -> Grid:
    results, pulses = ("results",) * ("trials" in has), ("pulses",) * ("sync" in has)
    screen = ("stimulus", "speed") * ("projector" in has)
    scope, sphere = ("scope",) * ("daq" in has), ("position",) * ("positioner" in has)
    if not (cameras := [device for device in devices if kind_of(device) == "camera"]):
        return ((2, screen[:1]), (3, (*pulses, *results))), ((1, (*scope, *sphere)),)
    pictures = [(2, ("camera" if name == "camera" else f"camera:{name}",)) for name in cameras]
    traces = tuple(panel for kind in kinds if kind.device == "camera" for panel in kind.panels)
    cells = [panel for kind in kinds if kind.device != "camera" for panel in kind.panels]
    others = (*results, *scope, *cells, *pulses, *sphere)
    return (*pictures, (3, traces)), ((2, screen), (3, others))
