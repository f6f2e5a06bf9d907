"""Lays a report out as HTML."""

import math
from collections.abc import Mapping
from datetime import datetime
from importlib import metadata, resources
from typing import Any

from rig._files import plain
from rig._report._report import Report

SHOWN_ROWS = 200


def render(report: Report, svgs: Mapping[str, str]) -> str:
    import jinja2

    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["cell"] = _cell
    source = resources.files("rig._report").joinpath("page.html").read_text(encoding="utf-8")
    return environment.from_string(source).render(
        report=report,
        svgs={name: svg[svg.index("<svg") :] for name, svg in svgs.items()},
        input_columns=list(dict.fromkeys(key for row in report.inputs for key in row)),
        main=[i for name in report.main for i in report.items if i.name == name and i.figure],
        shown_rows=SHOWN_ROWS,
        made=f"{datetime.now().astimezone():%Y-%m-%d %H:%M %z}",
        version=metadata.version("fishrig"),
    )


def _cell(value: Any) -> str:
    value = plain(value)
    if value is None or value == "<NA>":
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.0f}" if 1e4 <= math.fabs(value) < 1e12 else f"{value:.4g}"
    return ", ".join(map(_cell, value)) if isinstance(value, list) else str(value)
