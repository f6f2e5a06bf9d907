"""Refuses a rig that lacks the cells that a protocol needs."""

from collections.abc import Sequence

from analysis import InputError
from rig._contracts import Rig


def need_electrode(rig: Rig) -> None:
    if not rig.daq.cells:
        raise InputError(
            'This protocol needs spikes. Give a channel of the DAQ the role "electrode".'
        )


def refuse_unknown_cells(key: str, names: Sequence[str], rig: Rig) -> None:
    need_electrode(rig)
    if unknown := [name for name in names if name not in rig.daq.cells]:
        cells = ", ".join(rig.daq.cells)
        raise InputError(f"{key} names an unknown cell, {unknown[0]!r}. Choose from: {cells}.")
