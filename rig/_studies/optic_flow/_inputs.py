"""The VS cells' potentials in each trial, from a session or a table."""

import re
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import Field

from analysis import InputError
from analysis._settings import Settings
from rig._analyze import Source, trial_numbers
from rig._files.tables import Column, UnrelatedInputError, refuse_rows

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = (
    Column("fly", "text"),
    Column("trial", "text"),
    Column("cell", "text"),
    Column("potential_mv", blank=True, minimum=-1e6, maximum=1e6),
    *(
        Column(name, required=False, blank=True, minimum=-1e6, maximum=1e6)
        for name in ("speed_deg_s", "axis_deg", "current_na")
    ),
    *(Column(name, "text", required=False, blank=True) for name in ("blank_deg", "injected_cell")),
)
_FACTORS = ["speed_deg_s", "axis_deg", "current_na", "injected_cell"]


class OpticFlowAnalysis(Settings):
    cells: int = Field(10, ge=3, le=100)
    """Cells in the chain, recorded or not."""
    channels: dict[str, int] = Field(default_factory=dict)
    """The cell's number for each channel that is not named as VS1 is, as in {ai0 = 3}."""
    field_deg: float = Field(150.0, gt=0, le=360)
    """The azimuth that the cells' fields tile evenly about 0°, with VS1 at the positive end."""
    azimuths_deg: dict[str, float] = Field(default_factory=dict)
    """Mapped centres of receptive fields in place of those, by cell, as in {VS4 = 30}."""
    patch_width_deg: float = Field(15.0, gt=0, le=360)
    """Tables: the width of a blank patch. It covers a cell whose field's centre it hides."""
    merge_flies: bool = False
    """Takes the same name in different tables as one fly. Sessions merge by animal id."""

    def number(self, name: str) -> int | None:
        match = re.fullmatch(r"(?:vs)?[ _-]?([0-9]{1,3})(?:[.,]0+)?", name.strip(), re.IGNORECASE)
        number = self.channels.get(name, int(match[1]) if match else 0)
        return number if 1 <= number <= self.cells else None

    def centres_deg(self) -> dict[int, float]:
        mapped = {self.number(name): at_deg for name, at_deg in self.azimuths_deg.items()}
        if None in mapped:
            raise InputError(f"azimuths_deg must name cells as VS1 to VS{self.cells}.")
        even = self.field_deg * (0.5 - (np.arange(self.cells) + 0.5) / self.cells)
        return {k: mapped.get(k, at_deg) for k, at_deg in enumerate(even.tolist(), 1)}


def read(source: Source, settings: OpticFlowAnalysis) -> "pd.DataFrame":
    """The table that `analysis.optic_flow` takes, with each trial's `order` and its `table`."""
    if source.is_session:
        rows, width_deg = _session(source, settings)
    else:
        rows, width_deg = _table(source, settings), settings.patch_width_deg
    numbers = {name: settings.number(name) for name in rows["cell"].unique()}
    if unknown := [name for name, number in numbers.items() if number is None]:
        remedy = f"Name them VS1 to VS{settings.cells}, or use --set channels.NAME=NUMBER."
        if len(unknown) == len(numbers):
            raise InputError(f"{source.path} names no VS cell: {', '.join(unknown[:9])}. {remedy}")
        source.warn(f"{source.name}: no VS cell, so left out: {', '.join(unknown[:9])}. {remedy}")
    if blank := int(rows["potential_mv"].isna().sum()):
        source.warn(f"{source.name}: {blank} potentials are missing, and are left out.")
    rows = rows.assign(cell=rows["cell"].map(numbers)).dropna(subset=["cell", "potential_mv"])
    if rows.empty:
        raise InputError(f"{source.path} has no potential of a VS cell. Choose another input.")
    centres_deg, patches = settings.centres_deg(), rows.pop("patches")
    source.quality["cells"] = rows["cell"].nunique()
    return rows.assign(
        cell=rows["cell"].astype(int),
        blank=[" ".join(f"{at_deg:g}" for at_deg in sorted(own)) for own in patches],
        covered=[
            any(abs((at - centres_deg[cell] + 180) % 360 - 180) < width_deg / 2 for at in own)
            for cell, own in zip(rows["cell"], patches, strict=True)
        ],
        order=trial_numbers(rows["trial"]),
        trial=source.name + "/" + rows["trial"],
        table="" if source.is_session else source.name,
    ).rename(columns={"injected_cell": "injected"})


def _session(source: Source, settings: OpticFlowAnalysis) -> tuple["pd.DataFrame", float]:
    import pandas as pd

    session = source.session
    protocol, animal = session.manifest["protocol"], session.manifest["animal"]
    if "amplifier_gain" not in protocol:
        raise UnrelatedInputError(f"{source.path} is no optic-flow or current-injection session.")
    trials = source.trials()
    if lost := sum(bool(t["faults"]) for t in trials):
        source.warn(
            f"{source.name}: {lost} trials have gaps. Their means are of what was recorded."
        )
    rows = [
        {"fly": source.animal, "trial": str(trial["trial"]), "cell": cell}
        | {
            "named": bool(animal.get("id")),
            "potential_mv": mv,
            "patches": tuple(trial.get("blank_deg", ())),
        }
        | {name: (protocol | trial).get(name, np.nan) for name in _FACTORS}
        for trial in trials
        for cell, mv in (trial.get("potentials_mv") or {}).items()
    ]
    if not rows:
        raise InputError(
            f"{source.path} has no usable trial with potentials. They come from the DAQ's channels "
            'with role = "other".'
        )
    return pd.DataFrame(rows), protocol.get("patch_width_deg", settings.patch_width_deg)


def _table(source: Source, settings: OpticFlowAnalysis) -> "pd.DataFrame":
    rows = source.table(_COLUMNS)
    absent = dict.fromkeys(_FACTORS[:3], np.nan) | {"blank_deg": "", "injected_cell": ""}
    for name in absent.keys() - set(rows):
        rows[name] = absent[name]
    turns, injects = rows["speed_deg_s"].notna(), rows["current_na"].notna()
    injected = rows["injected_cell"].map(lambda name: settings.number(name) or np.nan)
    patches = rows["blank_deg"].map(_azimuths_deg)
    for bad, column, remedy in (
        (turns == injects, "cell", "needs either a speed_deg_s or a current_na. Give one of them."),
        (turns & rows["axis_deg"].isna(), "speed_deg_s", "has no axis_deg. Give one."),
        (injects & injected.isna(), "current_na", "has no injected_cell, such as VS1. Give one."),
        (patches.isna(), "blank_deg", "is no list of azimuths. Write them as 22.5; -7.5."),
        (
            rows.duplicated(["fly", "trial", "cell", "blank_deg", *_FACTORS]),
            "cell",
            "is listed twice in its trial. Keep one row.",
        ),
    ):
        refuse_rows(rows, bad, column, remedy)
    kept = ["fly", "trial", "cell", "potential_mv", *_FACTORS]
    return rows[kept].assign(injected_cell=injected.astype(float), patches=patches, named=True)


def _azimuths_deg(text: str) -> Any:
    """None if it is no list. A comma before a space parts numbers, and any other is decimal."""
    words = re.split(r"[;|\s]+", re.sub(r",\s", " ", text.strip("[]() ")).replace("−", "-"))
    try:
        found = tuple(float(word.replace(",", ".")) for word in words if word)
    except ValueError:
        return None
    return found if all(abs(at_deg) <= 360 for at_deg in found) else None
