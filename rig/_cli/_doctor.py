"""`doctor`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rig._cli._output import JsonFlag, SetOption, emit, say

if TYPE_CHECKING:
    from rig._contracts import Check


def register(app: typer.Typer) -> None:
    app.command()(doctor)


def doctor(
    file: Annotated[
        Path | None,
        typer.Argument(help="Where --save writes. By default, a dated file in this folder."),
    ] = None,
    rig: Annotated[str, typer.Option(help="A rig's name, or its file.")] = "sim",
    protocol: Annotated[
        str | None, typer.Option(help="Also check this protocol's moves and disk space.")
    ] = None,
    save: Annotated[
        bool, typer.Option("--save", help="Write a file to send with a bug report. No animal data.")
    ] = False,
    assignments: SetOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Check a rig's devices and disk, without moving anything. Exits with 1 if a check fails."""
    from dataclasses import asdict

    from analysis import InputError
    from hardware._system import prefer_low_latency
    from rig._config import parse_assignments
    from rig._contracts import load_protocol, load_rig, split_overrides
    from rig._setup.doctor import examine, report_file, save_bug_report

    def show(check: "Check") -> None:
        status = check.status if check.status == "ok" else check.status.upper()
        line = f"{status:<8}{check.subject:<16} {check.message}"
        say(line) if as_json else print(line, flush=True)

    if file and not save:
        raise InputError(f"To check that rig, use --rig {file}. To write that file, add --save.")
    report = report_file(file) if save else None
    try:
        for_rig, for_protocol = split_overrides(parse_assignments(assignments or ()))
        if for_protocol and not protocol:
            raise InputError(f"--set {min(for_protocol)} is not a key of the rig. Add --protocol.")
        loaded = load_rig(rig, for_rig)
        planned = load_protocol(protocol, for_protocol) if protocol else None
    except InputError as error:
        if report:
            save_bug_report(report, {"rig": rig, "passed": False, "error": str(error)}, None, {})
            say(f"Saved {report}")
        raise
    prefer_low_latency()  # Rates are measured as a run would meet them.
    described: dict[str, Any] = {}
    checks = examine(loaded, planned, show, described=described)
    failed, warned = (sum(c.status == status for c in checks) for status in ("failed", "warning"))
    simulated = any(getattr(section, "simulated", False) for _, section in loaded.config)
    result = {
        "rig": str(loaded.path),
        "simulated": simulated,
        "passed": not failed,
        "checks": [asdict(check) for check in checks],
    }
    verdict = f"{'Not ready' if failed else 'Ready'}: {failed} failed, {warned} to look at."
    verdict += " This rig is SIMULATED." * simulated
    if report:
        save_bug_report(report, result, loaded, described)
        result["saved"] = str(report.absolute())
        verdict += f"\nSaved {report}. It is plain text, which you can read before you send it."
    emit(result, as_json, verdict)
    raise typer.Exit(1 if failed else 0)
