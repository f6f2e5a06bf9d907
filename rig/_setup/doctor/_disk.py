"""Whether the sessions' disk is large and fast enough."""

import os
import secrets
import shutil
import time
from collections.abc import Iterator
from pathlib import Path

from rig._contracts import Check
from rig._session import MIN_FREE_BYTES

_MARGIN = 2.0  # Animals take their time, and video grows with noise.
_TRIAL_BYTES = (2**20, 64 * 2**20)
_ELSEWHERE = "Free some space, set sessions_dir to another disk, or record less video."


def check_disk(folder: Path, bytes_s: float, duration_s: float | None) -> Iterator[Check]:
    """Without a duration, it says how long the space would last."""
    try:
        existing = next((place for place in (folder, *folder.parents) if place.exists()), folder)
        free = shutil.disk_usage(existing).free
        room = free - MIN_FREE_BYTES
        trial_bytes = int(min(max(2 * bytes_s, _TRIAL_BYTES[0]), _TRIAL_BYTES[1]))
        speed = _write_speed(existing, trial_bytes) if room > trial_bytes else None
    except OSError as error:
        cause = f"Cannot write to {folder}: {error.strerror or error}."
        yield Check("disk", "failed", f"{cause} Set sessions_dir to a folder of your own.")
        return

    needed = bytes_s * (duration_s or 3600)
    run = "the run" if duration_s else "an hour"
    facts = f"{_size(free)} free for {folder}; {run} takes about {_size(needed)}."
    if room <= (needed if duration_s else 0):
        yield Check("disk", "failed", f"{facts} {_ELSEWHERE}")
    elif room < _MARGIN * needed:
        yield Check("disk", "warning", f"{facts} {_ELSEWHERE}")
    else:
        yield Check("disk", "ok", facts)

    if speed is not None:
        facts = f"Writes {_size(speed)}/s; recording takes {_size(bytes_s)}/s."
        if speed >= _MARGIN * bytes_s:
            yield Check("disk speed", "ok", facts)
        else:
            remedy = "Record to a local SSD, or record less video."
            yield Check(
                "disk speed", "failed" if speed < bytes_s else "warning", f"{facts} {remedy}"
            )


def _write_speed(folder: Path, size: int) -> float:
    """Bytes a second, right through to the disk."""
    noise = os.urandom(size)  # A disk may compress zeros.
    # Not `tempfile`: on Windows it retries without end in a folder that it may not write to.
    path = folder / f"fishrig-doctor-{secrets.token_hex(8)}.tmp"
    try:
        with path.open("xb") as file:
            started = time.perf_counter()
            file.write(noise)
            file.flush()
            os.fsync(file.fileno())
            return size / (time.perf_counter() - started)
    finally:
        path.unlink(missing_ok=True)


def _size(count: float) -> str:
    scale, unit = (1e9, "GB") if count >= 1e9 else (1e6, "MB") if count >= 1e6 else (1e3, "kB")
    return f"{count / scale:.1f} {unit}"
