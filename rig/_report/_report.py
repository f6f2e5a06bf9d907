"""What a report says, gathered before it is laid out."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from analysis._stats import Estimate

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

# The widths that journals print: one column of 89 mm, or two, 183 mm.
_ONE_COLUMN_IN, _TWO_COLUMNS_IN = 89 / 25.4, 183 / 25.4
_PRINT_SCALE = 0.75
_MOST_MAIN = 3


@dataclass(frozen=True)
class Item:
    name: str
    caption: str
    figure: "Figure | None" = None
    frame: "pd.DataFrame | None" = None
    n: str = ""
    """What a figure rests on, as in "8 fish"."""
    folded: bool = False
    """A table that the page only links to."""


@dataclass(frozen=True)
class Measured:
    """What groups are compared in, and what a pilot tells `fishrig power`."""

    frame: Any = ()
    """A DataFrame with a row for each replicate, indexed by its name."""
    labels: Mapping[str, str] = field(default_factory=dict)
    """For each column that is a measure, its name with its unit. The chief one is first."""
    design: Mapping[str, frozenset[Any]] = field(default_factory=dict)
    animals: Mapping[str, str] = field(default_factory=dict)
    """Where the rows are cells: the animal of each, if it is known."""

    def owners(self) -> "pd.Series":
        """Each row's animal. A row with none known stands for an animal of its own."""
        names = self.frame.index.to_series()
        return names.map(lambda name: self.animals.get(name) or f"(that of {name})")

    def with_errors(self, measure: str) -> "pd.DataFrame":
        """The value, standard error and trials of each row that has a value."""
        wanted = [measure, f"{measure}_se", "trials"]
        frame: pd.DataFrame = self.frame.reindex(columns=wanted)
        return frame.dropna(subset=measure)

    def alone(self, measure: str) -> Estimate | None:
        """The mean over the trials of a lone replicate, if its error is known."""
        if len(self.frame) != 1 or not {"trials", f"{measure}_se"} <= set(self.frame):
            return None
        row = self.frame.iloc[0]
        n = row.get(f"{measure}_n", row["trials"])
        return Estimate(row[measure], row[f"{measure}_se"], n - 1, int(n)) if n > 1 else None


@dataclass(frozen=True)
class Curve:
    caption: str
    x: Any
    y: Any
    band: Any
    xlabel: str
    ylabel: str


@dataclass(frozen=True)
class Section:
    title: str
    text: str
    items: list[Item] = field(default_factory=list)


class Report:
    """An analysis fills this in from top to bottom. All text is plain and is escaped later."""

    def __init__(self, title: str, replicate: str = "animal", confidence: float = 0.95) -> None:
        self.title = title
        self.replicate = replicate
        """What intervals and tests count: "fish" or "cell"."""
        self.confidence = confidence
        self.simulated = False
        self.result: dict[str, Any] = {}
        """The command's JSON keys."""
        self.findings: list[str] = []
        self.warnings: list[str] = []
        self.inputs: list[dict[str, Any]] = []
        """A row for each input: what became of it, and the quality of its data."""
        self.parameters: list[tuple[str, Any, str]] = []
        """Name, value and meaning."""
        self.sections: list[Section] = []
        self.main: list[str] = []
        """The figures that the page leads with."""
        self.animals: dict[str, str] = {}
        """The animal of each cell, by its name in `measures`. Fill it in before calling that."""
        self.measured = Measured()
        self.curves: dict[str, Curve] = {}

    @property
    def items(self) -> list[Item]:
        return [item for section in self.sections for item in section.items]

    def finding(self, sentence: str) -> None:
        """A line of the result, which opens the report and is printed on the console."""
        self.findings.append(sentence)

    def warn(self, sentence: str) -> None:
        """A reason for caution, shown with the data's quality."""
        if sentence not in self.warnings:
            self.warnings.append(sentence)

    def section(self, title: str, text: str = "") -> None:
        """Starts the section that the following figures and tables go in."""
        self.sections.append(Section(title, text))

    def figure(
        self,
        name: str,
        caption: str,
        rows: int = 1,
        columns: int = 1,
        *,
        height_in: float = 3.0,
        n: str = "",
        main: bool = False,
        wide: bool = False,
        **subplots: Any,
    ) -> Any:
        """Adds `figures/NAME` as SVG, PDF and PNG, and returns its axes, as `subplots` does.

        One panel across is a journal's column wide. More, or `wide`, are two. Height is per row, as
        on the screen. `n` is written on the figure, and the first three `main` ones lead the page.
        """
        from matplotlib.figure import Figure

        width_in = _TWO_COLUMNS_IN if wide or columns > 1 else _ONE_COLUMN_IN
        figure = Figure((width_in, _PRINT_SCALE * height_in * rows + 0.15), layout="constrained")
        self.add(Item(name, caption, figure=figure, n=n))
        self.main += [name] * (main and len(self.main) < _MOST_MAIN)
        return figure.subplots(rows, columns, **subplots)

    def panels(self, name: str, caption: str, count: int, columns: int, **options: Any) -> Any:
        """A `figure` of `count` panels, up to `columns` across. Returns them as a flat array."""
        columns = min(count, columns)
        grid = self.figure(name, caption, -(-count // columns), columns, squeeze=False, **options)
        for axes in grid.flat[count:]:
            axes.remove()
        return grid.flat[:count]

    def measures(
        self,
        frame: "pd.DataFrame",
        labels: Mapping[str, str],
        design: Mapping[str, Any] | None = None,
    ) -> None:
        """Gives each replicate's values: a row each, indexed by name, with the columns of `labels`.

        Columns `trials` and MEASURE_se, if there, let `power` plan trials, and let one animal be
        compared with itself. MEASURE_n counts the trials of a measure that uses only some. `design`
        gives the values of each factor that the measures average over, so that groups which were
        shown different ones are warned of.
        """
        known = {name: label for name, label in labels.items() if frame[name].notna().any()}
        shown = {name: frozenset(values) for name, values in (design or {}).items()}
        self.measured = Measured(
            frame.set_axis(frame.index.astype(str)), known, shown, self.animals
        )

    def curve(
        self,
        name: str,
        x: Any,
        y: Any,
        low: Any = None,
        high: Any = None,
        *,
        xlabel: str,
        ylabel: str,
        caption: str = "",
    ) -> None:
        """A curve with its band, drawn only with --by: all groups' on one figure."""
        band = None if low is None else (low, high)
        self.curves[name] = Curve(caption or f"{ylabel}.", x, y, band, xlabel, ylabel)

    def table(self, name: str, caption: str, frame: "pd.DataFrame") -> None:
        """Adds `tables/NAME.csv`. The page shows its first rows."""
        self.add(Item(name, caption, frame=frame))

    def add(self, item: Item) -> None:
        if not re.fullmatch(r"[a-z0-9][a-z0-9_.-]*", item.name):
            raise ValueError(f"{item.name!r} becomes a file name, so it may not be a user's text.")
        if any(
            (other.name, other.figure is None) == (item.name, item.figure is None)
            for other in self.items
        ):
            raise ValueError(f"The report already has {item.name!r}.")
        if not self.sections:
            self.section("Details")
        self.sections[-1].items.append(item)
