"""`analyze spikes`: the statistics of spike trains (Clarke et al. 2015, Supplementary Note 1)."""

import math
from collections import Counter
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from analysis import _stats
from analysis.spikes import (
    Description,
    describe,
    fit_exponentials,
    optimal_bin_s,
    population_rates_hz,
)
from hardware._recordings import SAMPLE_OPTIONS, is_recording
from rig._analyze import Source, Subject
from rig._batch import Work
from rig._report import Report
from rig._studies.focus import _spike_figures as figures
from rig._studies.focus._readout import noted_cell
from rig._studies.focus._spike_inputs import SpikeAnalysisSettings, read_trains
from rig._studies.focus._spike_replicates import TYPICAL, report_course, report_replicates

_RECORDINGS = (".smr", ".smrx", ".wav", ".abf", ".nex", ".plx", ".nev")
_NAMED_IN_FINDINGS = 8
_SUSPICIOUS_ISI_S = 5.0


@dataclass(frozen=True)
class _Cell:
    source: str
    name: str
    kind: str | None
    description: Description
    owner: str  # What makes its name unique. Empty for a table, whose names are the user's own.
    animal: str


def _read(source: Source, settings: SpikeAnalysisSettings) -> list[_Cell]:
    trains, given_hz = read_trains(source, settings), None
    if settings.rate_model == "population":
        given_hz = population_rates_hz([s for train in trains for s in train.stretches], settings)
    noted = noted_cell(source.session) if source.is_session else ""
    owner = noted or source.name * (not source.is_table)
    cells = []
    for train in trains:
        own = describe(train.stretches, settings, train.timed, given_hz)
        animal = source.animal_of(train.cell)
        cells.append(_Cell(source.name, train.cell, train.kind, own, owner, animal))
    source.quality["spikes"] = sum(cell.description.statistics.spikes for cell in cells)
    isis_s = np.concatenate([cell.description.isis_s for cell in cells])
    if source.is_table and len(isis_s) > 5 and np.median(isis_s) > _SUSPICIOUS_ISI_S:
        source.warn(
            f"{source.name}: the median interval is {np.median(isis_s):.3g} s. "
            "Check that time_s is in seconds, not milliseconds or samples."
        )
    return cells


def _report(
    report: Report, parts: list[list[_Cell]], settings: SpikeAnalysisSettings, work: Work
) -> None:
    import pandas as pd

    found = [cell for part in parts for cell in part]
    uses = Counter(cell.name for cell in found)
    named = {(c.name if uses[c.name] == 1 else f"{c.source}/{c.name}"): c for c in found}
    cells = {name: cell.description for name, cell in named.items()}
    rows = [_row(name, cell, settings.alpha) for name, cell in named.items()]
    lists = ("serial_correlation", "serial_correlation_rescaled")
    report.result = {"cells": rows}
    replicates = {name: f"{c.owner}/{c.name}" if c.owner else name for name, c in named.items()}
    report.animals = {replicates[name]: cell.animal for name, cell in named.items()}
    _findings(report, rows, settings.alpha)
    report_replicates(report, cells, replicates)

    work.step("Drawing")
    report.section("Cells", "A blank is a figure that too few spikes leave unknown.")
    table = pd.DataFrame(rows).drop(columns=list(lists))
    report.table("cells", "One row for each cell.", table)
    if len(cells) > 1 or any(len(cell.clips) > 1 for cell in cells.values()):
        figures.draw_population(report, cells)
    shown = dict(list(cells.items())[: settings.figure_cells])
    if len(shown) < len(cells):
        report.warn(f"Only {len(shown)} cells have panels. Set figure_cells for more.")
    _intervals(report, cells, shown, settings)
    _rescaling(report, shown, settings)
    _correlations(report, cells, shown)
    report_course(report, cells, replicates)


def _row(name: str, cell: _Cell, alpha: float) -> dict[str, Any]:
    own = cell.description
    p_value = own.poisson_p_value
    return {
        "cell": name,
        **asdict(own.statistics),
        "type": cell.kind,
        "isi_bin_s": own.bin_s,
        **figures.fit_columns(own.fits),
        "rate_model": "smoothed" if own.rates_hz else "constant",
        "ks_statistic": own.ks.statistic,
        "ks_p_value": own.ks.p_value,
        "ks_p_value_corrected": own.corrected_p_value,
        "poisson_rejected": None if math.isnan(p_value) else p_value <= alpha,
        "serial_correlation": own.correlations.tolist(),
        "serial_correlation_rescaled": own.rescaled_correlations.tolist(),
    }


def _findings(report: Report, rows: list[dict[str, Any]], alpha: float) -> None:
    def said(rate_hz: float, cv: float, fraction: float) -> str:
        return f"{rate_hz:.1f} Hz, CV {cv:.2f}, burst fraction {fraction:.2f}"

    keys = ("rate_hz", "cv", "burst_fraction")
    known = [row for row in rows if not math.isnan(row["cv"])]
    for row in rows if len(rows) <= _NAMED_IN_FINDINGS else ():
        kind = f" ({row['type']})" if row["type"] else ""
        rest = said(*(row[key] for key in keys)) if row in known else "too few for statistics"
        report.finding(f"{row['cell']}{kind}: {row['spikes']} spikes, {rest}.")
    verdicts = [row["poisson_rejected"] for row in rows if row["poisson_rejected"] is not None]
    if verdicts:
        report.finding(
            f"Time rescaling rejects Poisson firing in {sum(verdicts)} of {len(verdicts)} "
            f"cells, at the {100 * alpha:g}% level."
        )
    if few := len(rows) - len(verdicts):
        report.warn(f"{few} of {len(rows)} cells have under ten spikes, and are not tested.")


def _intervals(
    report: Report,
    cells: dict[str, Description],
    shown: dict[str, Description],
    settings: SpikeAnalysisSettings,
) -> None:
    import pandas as pd

    report.section(
        "Inter-spike intervals",
        "Bins minimise Shimazaki and Shinomoto's cost. The fits maximise the likelihood of the "
        f"intervals above {1e3 * settings.dead_time_s:g} ms, so they do not depend on the bins. "
        "A positive bic_gain_of_two favours two exponentials.",
    )
    binned = {name: cell for name, cell in shown.items() if cell.bin_s}
    for axes, cell in figures.panels(
        report, "intervals", "Each cell's intervals.", binned, len(cells) == 1
    ):
        figures.draw_intervals(axes, cell.isis_s, cell.bin_s or 0.0, cell.fits)
    tables = []
    for name, cell in cells.items():
        if cell.bin_s:
            edges_s, density = figures.histogram(cell.isis_s, cell.bin_s)
            columns = {"from_s": edges_s[:-1], "to_s": edges_s[1:], "density_per_s": density}
            tables.append(pd.DataFrame({"cell": name, **columns}))
    if len(tables) > 1:
        isis_s = np.concatenate([cell.isis_s for cell in cells.values()])
        bin_s, fits = optimal_bin_s(isis_s), fit_exponentials(isis_s, settings.dead_time_s)
        axes = report.figure(
            "intervals-pooled",
            "The intervals of all cells together.",
            n=_stats.counted(len(tables), "cell"),
            main=True,
        )
        figures.draw_intervals(axes, isis_s, bin_s, fits)
        report.result["pooled"] = {"isi_bin_s": bin_s, **figures.fit_columns(fits)}
    if tables:
        report.table("intervals", "The histograms.", pd.concat(tables, ignore_index=True))


def _rescaling(
    report: Report, shown: dict[str, Description], settings: SpikeAnalysisSettings
) -> None:
    report.section(
        "Time rescaling",
        "If a cell is a Poisson process with the modelled rate, its curve stays in the grey 95% "
        "band. By default the rate is the mean over the trials of a condition that has three "
        "or more, and constant otherwise. It comes from the same spikes, which makes the band "
        "and the paper's p-value slow to reject. The corrected p-value allows for that, and "
        "gives the verdict.",
    )
    varying = {name: cell for name, cell in shown.items() if cell.rates_hz}
    for axes, cell in figures.panels(report, "rates", "Mean rate in each condition.", varying):
        figures.draw_rates(axes, cell, settings.bin_s)
    tested = {name: cell for name, cell in shown.items() if not math.isnan(cell.ks.p_value)}
    for axes, cell in figures.panels(
        report, "ks", "Kolmogorov-Smirnov plots.", tested, len(shown) == 1
    ):
        figures.draw_ks(axes, cell)


def _correlations(
    report: Report, cells: dict[str, Description], shown: dict[str, Description]
) -> None:
    import pandas as pd

    report.section(
        "Serial correlations",
        "A changing rate correlates successive intervals. What remains after rescaling is the "
        "cell's own memory. Independent intervals stay in the grey band 95% of the time.",
    )
    known = {name: cell for name, cell in shown.items() if np.isfinite(cell.correlations).any()}
    for axes, cell in figures.panels(report, "serial", "Correlation between intervals.", known):
        figures.draw_correlations(
            axes, cell.correlations, cell.rescaled_correlations, cell.correlation_band
        )
    rows = [
        (name, lag, *values)
        for name, cell in cells.items()
        for lag, values in enumerate(
            zip(cell.correlations, cell.rescaled_correlations, cell.correlation_band, strict=True),
            1,
        )
    ]
    frame = pd.DataFrame(rows, columns=["cell", "lag", "recorded", "rescaled", "band"])
    if len(known) > 1:
        caption = "The mean over cells, with its 95% interval over cells."
        axes = report.figure(
            "serial-mean", caption, n=_stats.counted(len(cells), "cell"), main=True
        )
        figures.draw_mean_correlations(axes, list(cells.values()))
    report.table("serial", "The correlations at each lag.", frame)


SUBJECT = Subject(
    title="Spike trains",
    help="Rate, CV, bursts, interval fits, time rescaling and serial correlations of spike trains.",
    settings=SpikeAnalysisSettings,
    read=_read,
    report=_report,
    experiments=("baseline", "on-off"),
    streams=("spikes",),
    claims=lambda path: is_recording(path) if path.is_dir() else path.suffix.lower() in _RECORDINGS,
    shortcuts={"--channel": "channel", **SAMPLE_OPTIONS},
    typical=TYPICAL,
)
