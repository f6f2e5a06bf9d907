"""What a report says, gathered before it is laid out."""

import re
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_PAGE_WIDTH_IN = 10.0


@dataclass(frozen=True)
class Item:
    name: str
    caption: str
    figure: "Figure | None" = None
    frame: "pd.DataFrame | None" = None


@dataclass(frozen=True)
class Section:
    title: str
    text: str
    items: list[Item] = field(default_factory=list)


class Report:
    """An analysis fills this in from top to bottom. All text is plain and is escaped later."""

    def __init__(self, title: str) -> None:
        self.title = title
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
        **subplots: Any,
    ) -> Any:
        """Adds `figures/NAME.svg` and returns its axes, as `subplots` does. Height is per row."""
        from matplotlib.figure import Figure

        width_in = min(_PAGE_WIDTH_IN, 2.0 + 4.0 * columns)
        figure = Figure(figsize=(width_in, height_in * rows), layout="constrained")
        self._add(Item(name, caption, figure=figure))
        return figure.subplots(rows, columns, **subplots)

    def table(self, name: str, caption: str, frame: "pd.DataFrame") -> None:
        """Adds `tables/NAME.csv`. The page shows its first rows."""
        self._add(Item(name, caption, frame=frame))

    def _add(self, item: Item) -> None:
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
