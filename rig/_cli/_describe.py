"""A session's summary, for people."""

from collections import Counter
from typing import Any


def describe(summary: dict[str, Any]) -> str:
    from rig._contracts import is_censored, is_voided
    from rig._engine import describe_parts
    from rig._session import open_session

    status = summary["status"] + (f": {summary['message']}" if summary["message"] else "")
    rows = {
        "Session": summary["session"] + ("  (SIMULATED)" if summary["simulated"] else ""),
        "Status": status,
        "Duration": f"{summary['duration_s']:.1f} s",
    }
    if trials := summary["trials"]:
        counts = Counter(str(trial["status"]) for trial in trials)
        counts["censored"] = sum(map(is_censored, trials))
        counts["lost to a fault"] = sum(map(is_voided, trials))
        counts["excluded"] = sum(trial["excluded"] for trial in trials)
        parts = ", ".join(f"{count} {name}" for name, count in counts.items() if count)
        rows["Trials"] = f"{len(trials)} of {summary['experiment']}: {parts}"
    rows |= describe_parts(open_session(summary["session"]), summary)
    if (latency := summary.get("loop_latency_ms")) and latency["p50"] is not None:
        rows["Loop"] = describe_delays(latency)
    return "\n".join(
        f"{name:<9} " + text.replace("\n", "\n" + " " * 10) for name, text in rows.items()
    )


def describe_delays(percentiles_ms: dict[str, float]) -> str:
    return "median {p50:.2f} ms, p99 {p99:.2f} ms, max {max:.2f} ms".format_map(percentiles_ms)
