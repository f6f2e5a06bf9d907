"""`doctor`."""

from typing import TYPE_CHECKING, Annotated

import typer

from rig._cli._output import JsonFlag, SetOption, emit, say

if TYPE_CHECKING:
    from rig._contracts import Check


def register(app: typer.Typer) -> None:
    app.command()(doctor)


def doctor(
    rig: Annotated[str, typer.Option(help="A rig's name, or its file.")] = "sim",
    protocol: Annotated[
        str | None, typer.Option(help="Also check this protocol's moves and disk space.")
    ] = None,
    assignments: SetOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Check a rig's devices and disk, without moving anything. Exits with 1 if a check fails."""
    from dataclasses import asdict

    from analysis import InputError
    from hardware._system import prefer_low_latency
    from rig._config import parse_assignments
    from rig._contracts import load_protocol, load_rig, split_overrides
    from rig._setup.doctor import examine

    def show(check: "Check") -> None:
        status = check.status if check.status == "ok" else check.status.upper()
        line = f"{status:<8}{check.subject:<16} {check.message}"
        say(line) if as_json else print(line, flush=True)

    for_rig, for_protocol = split_overrides(parse_assignments(assignments or ()))
    if for_protocol and not protocol:
        raise InputError(f"--set {min(for_protocol)} is not a key of the rig. Add --protocol.")
    loaded = load_rig(rig, for_rig)
    prefer_low_latency()  # Rates are measured as a run would meet them.
    checks = examine(loaded, load_protocol(protocol, for_protocol) if protocol else None, show)
    failed, warned = (sum(c.status == status for c in checks) for status in ("failed", "warning"))
    simulated = any(getattr(section, "simulated", False) for _, section in loaded.config)
    result = {
        "rig": str(loaded.path),
        "simulated": simulated,
        "passed": not failed,
        "checks": [asdict(check) for check in checks],
    }
    verdict = f"{'Not ready' if failed else 'Ready'}: {failed} failed, {warned} to look at."
    emit(result, as_json, verdict + " This rig is SIMULATED." * simulated)
    raise typer.Exit(1 if failed else 0)
