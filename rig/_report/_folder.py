"""Writes a report's folder without overwriting anything."""

from pathlib import Path

from analysis import InputError
from rig._files import dumps, first_free, staging_folder
from rig._files.tables import write_csv
from rig._report._page import render
from rig._report._report import Report
from rig._report._style import COLOURS, save_figure, style

REPORT_NAME = "report.html"
_ENTRIES = (REPORT_NAME, "result.json", "figures", "tables")
_MARKER = ".fishrig-report"
_EARLIER = "earlier"


def report_files(folder: Path) -> list[Path]:
    """What in `folder` belongs to a report, and so is no input to another."""
    return [folder / name for name in (*_ENTRIES, _EARLIER)] if (folder / _MARKER).is_file() else []


def check_folder(folder: Path) -> None:
    """Refuses, before any work is done, a folder where a report would replace someone's files."""
    if any(path.exists() and not path.is_dir() for path in (folder, *folder.parents)):
        raise InputError(f"{folder} is a file, or lies inside one. Give --out a folder.")
    taken = [name for name in _ENTRIES if (folder / name).exists()]
    if taken and not report_files(folder):
        raise InputError(
            f"{folder} already has {taken[0]}, which is not from a fishrig report. "
            "Give --out another folder."
        )


def write_report(report: Report, folder: Path) -> Path:
    """Returns the HTML file. A report already in `folder` moves to `earlier/1`, `earlier/2`…"""
    check_folder(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with staging_folder(folder) as staging:
            _write(report, staging)
            _set_aside(folder)
            (folder / _MARKER).touch()
            for entry in staging.iterdir():
                entry.rename(folder / entry.name)
    except OSError as error:
        raise InputError(
            f"The report cannot be written to {folder}: {error.strerror}. Close any of its files "
            "that are open, or give --out another folder."
        ) from None
    return folder / REPORT_NAME


def _write(report: Report, folder: Path) -> None:
    import pandas as pd

    (folder / "figures").mkdir()
    (folder / "tables").mkdir()
    svgs = {}
    frames = {item.name: item.frame for item in report.items if item.frame is not None}
    if report.inputs:
        frames.setdefault("inputs", pd.DataFrame(report.inputs, dtype=object))
    frames.setdefault(
        "parameters", pd.DataFrame(report.parameters, columns=["name", "value", "meaning"])
    )
    for name, frame in frames.items():
        labelled = frame.assign(simulated=True) if report.simulated else frame
        write_csv(frame if "simulated" in frame else labelled, folder / "tables" / f"{name}.csv")
    with style():
        for item in report.items:
            if item.figure is not None:
                notes = ["SIMULATED" * report.simulated, item.figure.get_suptitle()]
                if title := "  ".join(filter(None, [*notes, item.n and f"n = {item.n}"])):
                    colour = COLOURS[1] if report.simulated else "black"
                    item.figure.suptitle(title, x=0.995, ha="right", size=6, color=colour)
                svgs[item.name] = save_figure(item.figure, folder / "figures", item.name)
    texts = {f"figures/{name}.svg": svg for name, svg in svgs.items()}
    texts |= {"result.json": dumps(report.result, indent=2), REPORT_NAME: render(report, svgs)}
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8", errors="replace")


def _set_aside(folder: Path) -> None:
    present = [name for name in _ENTRIES if (folder / name).exists()]
    if present:
        place = first_free(lambda number: folder / _EARLIER / str(number))
        place.mkdir(parents=True)
        # Tables first: on Windows they are what a spreadsheet holds open.
        for name in reversed(present):
            (folder / name).rename(place / name)
