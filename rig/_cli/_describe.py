"""A session's summary, for people."""

from collections import Counter
from typing import Any


def describe(summary: dict[str, Any]) -> str:
    status = summary["status"] + (f": {summary['message']}" if summary["message"] else "")
    rows = {
        "Session": summary["session"] + ("  (SIMULATED)" if summary["simulated"] else ""),
        "Status": status,
        "Duration": f"{summary['duration_s']:.1f} s",
    }
    if trials := summary["trials"]:
        counts = Counter(str(trial["status"]) for trial in trials)
        counts["touched by a fault"] = sum(bool(trial["faults"]) for trial in trials)
        counts["excluded"] = sum(trial["excluded"] for trial in trials)
        parts = ", ".join(f"{count} {name}" for name, count in counts.items() if count)
        rows["Trials"] = f"{len(trials)} of {summary['experiment']}: {parts}"
    if "frames" in summary:
        rows["Frames"] = "{frames:,}: {frames_dropped:,} dropped, {frames_untracked:,} untracked"
        rows["Frames"] = rows["Frames"].format_map(summary)
        rows["Bouts"] = str(len(summary["bouts"]))
    if summary.get("video_frames_dropped"):
        rows["Video"] = f"{summary['video_frames_dropped']:,} frames left out"
    if "display_frames" in summary:
        rows["Display"] = "{display_frames:,} frames, {display_frames_late:,} late".format_map(
            summary
        )
    if "samples" in summary:
        rows["Samples"] = "{samples:,}: {samples_dropped:,} dropped".format_map(summary)
        rows["Spikes"] = f"{summary['spikes']:,}"
        cells = [c for channel in summary.get("spike_quality", ()) for c in channel["cells"]]
        findings = {c.get("cell"): c for c in (trials[-1].get("cells") or ())} if trials else {}
        for cell in cells:
            rows["Spikes"] += f"\n{'':<9} {_cell(cell | findings.get(cell['cell'], {}))}"
    if (latency := summary.get("loop_latency_ms")) and latency["p50"] is not None:
        rows["Loop"] = describe_delays(latency)
    return "\n".join(f"{name:<9} {text}" for name, text in rows.items())


def describe_delays(percentiles_ms: dict[str, float]) -> str:
    return "median {p50:.2f} ms, p99 {p99:.2f} ms, max {max:.2f} ms".format_map(percentiles_ms)


def _cell(cell: dict[str, Any]) -> str:
    formats = {
        "type": "{}",
        "spikes": "{:,} spikes",
        "rate_hz": "{:.1f} Hz",
        "cv": "CV {:.2f}",
        "burst_fraction": "burst fraction {:.2f}",
        "snr": "signal-to-noise {:.1f}",
        "refractory_violations": "{} refractory violations",
    }
    parts = [text.format(cell[key]) for key, text in formats.items() if cell.get(key) is not None]
    return f"{cell['cell']}: {', '.join(parts)}"
