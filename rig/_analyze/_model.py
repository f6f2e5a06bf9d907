"""Predictions that need no data, only parameters."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic

from rig._analyze._parameters import describe, settings_from
from rig._analyze._subject import SettingsT
from rig._contracts import load_part
from rig._files import plain
from rig._report import REPORT_NAME, Report, check_folder, style, write_report


@dataclass(frozen=True)
class Model(Generic[SettingsT]):
    title: str
    help: str
    settings: type[SettingsT]
    predict: Callable[[Report, SettingsT], None]
    """Fills in the report's result and findings."""
    illustrate: Callable[[Report, SettingsT], None]
    """Adds its figures and tables. It is called only when the report is to be written."""
    shortcuts: Mapping[str, str] = field(default_factory=dict)
    """Options of the command that stand for keys of --set, as in {"--v0": "v0_mm_s"}."""


def find_model(name: str) -> Model[Any]:
    model: Model[Any] = load_part("model", name, "model").MODEL
    return model


def run_model(name: str, parameters: Mapping[str, Any], out: Path | None = None) -> dict[str, Any]:
    """What `fishrig model NAME --json` prints. With `out`, it also writes a report there."""
    model = find_model(name)
    settings = settings_from(model.settings, parameters)
    if out is not None:
        check_folder(out)
    report = Report(model.title)
    report.parameters = describe(settings)
    model.predict(report, settings)
    result: dict[str, Any] = plain(
        report.result
        | {
            "report": None if out is None else out.resolve() / REPORT_NAME,
            "findings": report.findings,
            "warnings": report.warnings,
            "parameters": settings.model_dump(mode="json"),
        }
    )
    if out is not None:
        with style():
            model.illustrate(report, settings)
        report.result = result
        write_report(report, out)
    return result
