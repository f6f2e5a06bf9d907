"""The long parts of an NWB file: streams and voltage, copied a block at a time."""

import bisect
import re
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from hdmf.backends.hdf5 import H5DataIO
from numpy.typing import NDArray
from pynwb import NWBFile, TimeSeries
from pynwb.ecephys import ElectricalSeries

from rig._config import kind_of
from rig._contracts import placed_trackers
from rig._export._nwb_columns import safe_name
from rig._export._nwb_copies import Copies
from rig._export._nwb_tables import interval_streams, module
from rig._files import storable
from rig._session import Session, pieces
from rig._stations import SessionVoltage

_STIMULUS = {"display", "stage", "stage_commands", "outputs", "outputs_levels", "stytra_stimulus"}
_UNITS = {
    "rad": "radians",
    "deg": "degrees",
    "s": "seconds",
    "v": "volts",
    "hz": "Hz",
    **{
        name: name.replace("_", "/").replace("2", "^2")
        for name in ("ms", "mm", "cm", "mm_s", "cm_s", "mm_s2", "cm_s2")
    },
}
_UNIT_IN_NAME = re.compile(rf"_({'|'.join(_UNITS)})$")


def add_streams(nwb: NWBFile, session: Session, copies: Copies) -> None:
    """Column `distance_cm` of stream `stage` becomes the series `stage_distance_cm`, and so on."""
    filmed = {name for name, on in placed_trackers(session).items() if kind_of(on) == "camera"}
    for stream in sorted({*session.streams} - {"voltage", *interval_streams(session)}):
        rows, about = session.array(stream), session.columns(stream)
        names = list(rows.dtype.names or ())
        if not len(rows):
            continue
        timing: dict[str, Any] = {"rate": 1.0}  # A user's stream may have no times.
        if "time_s" in names and len(names) > 1:
            names.remove("time_s")
            times = partial(_read, session, stream, "time_s", None)
            timing = {"timestamps": copies.plan(len(rows), times)}
        for name in names:
            unit = _UNIT_IN_NAME.search(name)
            series = TimeSeries(
                name=safe_name(f"{stream}_{name}"),
                description=storable(about.get(name, name)),
                data=copies.plan(len(rows), partial(_read, session, stream, name, None)),
                unit=_UNITS[unit[1]] if unit else "n.a.",
                **timing,
            )
            if "timestamps" in timing and name == names[0]:
                timing = {"timestamps": series}  # A link, so the times are stored once.
            if stream in _STIMULUS:
                nwb.add_stimulus(series)
            else:
                module(nwb, "behavior" if stream in filmed else "misc").add(series)


def add_voltage(nwb: NWBFile, session: Session, copies: Copies) -> None:
    """Electrodes go in the ElectricalSeries `voltage`; each other channel is `voltage_NAME`,
    or `signal_NAME` if it is not in volts."""
    voltage = SessionVoltage(session)
    blocks = voltage.blocks()
    if not len(blocks):
        return
    rows = int(blocks["row"][-1] + blocks["count"][-1])
    steady = _steady_timing(blocks, rows)
    timing = steady or {"timestamps": copies.plan(rows, partial(_sample_times, blocks))}

    def add(kind: Any, channels: Any, **fields: Any) -> None:
        data = copies.plan(rows, partial(_read, session, "voltage", "volts", channels))
        series = kind(data=data, **timing, **fields)
        nwb.add_acquisition(series)
        if isinstance(timing.get("timestamps"), H5DataIO):
            timing["timestamps"] = series

    units = voltage.info.get("details", {}).get("units") or ["V"] * len(voltage.channels)
    electrodes = [index for index, role in enumerate(voltage.roles) if role == "electrode"]
    in_volts = [index for index in electrodes if units[index] == "V"]
    if electrodes:
        _add_electrodes(nwb, [voltage.channels[index] for index in electrodes])
    if in_volts:
        rows_used = [electrodes.index(index) for index in in_volts]
        region = nwb.create_electrode_table_region(rows_used, "Every electrode that gives volts")
        about = "Unfiltered, at the DAQ's input, so the amplifier's gain is not divided out"
        add(ElectricalSeries, in_volts, name="voltage", description=about, electrodes=region)
    for index, (name, role) in enumerate(zip(voltage.channels, voltage.roles, strict=True)):
        if index not in in_volts:
            unit = "volts" if units[index] == "V" else storable(units[index] or "unknown")
            add(
                TimeSeries,
                index,
                name=safe_name(f"{'voltage' if unit == 'volts' else 'signal'}_{name}"),
                description=storable(f"The DAQ's channel {name}, with the role {role}"),
                unit=unit,
            )


def _add_electrodes(nwb: NWBFile, names: Sequence[str]) -> None:
    group = nwb.create_electrode_group(
        "electrodes", "The DAQ's electrode channels", "unknown", nwb.devices["daq"]
    )
    nwb.add_electrode_column("channel_name", "The DAQ's channel")
    for name in names:
        nwb.add_electrode(group=group, location="unknown", channel_name=storable(name))


def _read(
    session: Session, stream: str, column: str, part: Any, first: int, stop: int
) -> NDArray[Any]:
    """Read, not mapped: mapped pages would count as this process's memory until it ends."""
    dtype = session.array(stream).dtype
    file = session.path / f"{stream}.bin"
    values = np.fromfile(file, dtype, stop - first, offset=first * dtype.itemsize)[column]
    return values if part is None else values[:, part]


def _sample_times(blocks: NDArray[Any], first: int, stop: int) -> NDArray[np.float64]:
    near = blocks[bisect.bisect(blocks["row"], first) - 1 : bisect.bisect(blocks["row"], stop)]
    rows = np.arange(first, stop)
    own = np.searchsorted(near["row"], rows, "right") - 1
    return np.asarray(near["time_s"][own] + (rows - near["row"][own]) * near["period_s"][own])


def _steady_timing(blocks: NDArray[Any], rows: int) -> dict[str, Any] | None:
    """A start and a rate, if there is no gap and they place every block within 1% of a sample."""
    start_s, last = float(blocks["time_s"][0]), blocks[-1]
    period_s = float(last["time_s"] + last["count"] * last["period_s"] - start_s) / rows
    skipped = blocks[0]["first_sample"] - blocks[0]["row"]
    steady = all(
        np.abs(start_s + piece["row"] * period_s - piece["time_s"]).max() < 0.01 * period_s
        and (piece["first_sample"] - piece["row"] == skipped).all()
        for piece in pieces(blocks)
    )
    return {"starting_time": start_s, "rate": float(f"{1 / period_s:.14g}")} if steady else None
