"""Lines up the channels of a file that are to be played together."""

from typing import NamedTuple

from analysis import InputError
from hardware._recordings._recording import Recording, channel_list

_SKEW_SAMPLES = 3  # One converter takes channels in turn, and stops between any two.
_MOST_TRIMMED = 0.05


class SharedSweep(NamedTuple):
    start_s: float
    samples: int
    skipped: tuple[int, ...]  # Each channel's own samples before the start.


def shared_sweeps(recording: Recording, chosen: list[int]) -> list[SharedSweep]:
    """What all the channels cover. Each is moved by under half a sample, onto the first's grid."""
    channels = [recording.channels[index] for index in chosen]
    rate_hz, name = channels[0].rate_hz, recording.path.name

    def refuse(difference: str) -> InputError:
        return InputError(
            f"{name} has channels with different {difference}, which must be replayed one by one. "
            f"Choose one with --channel, by name or number:{channel_list(recording)}"
        )

    if any(abs(channel.rate_hz / rate_hz - 1) > 1e-9 for channel in channels):
        raise refuse("rates")
    if len({len(channel.sweeps) for channel in channels}) > 1:
        raise refuse("pauses")
    shared = []
    for sweeps in zip(*(channel.sweeps for channel in channels), strict=True):
        starts = [round((sweep.start_s - sweeps[0].start_s) * rate_hz) for sweep in sweeps]
        first = max(starts)
        end = min(start + sweep.samples for start, sweep in zip(starts, sweeps, strict=True))
        skipped = tuple(first - start for start in starts)
        shared.append(
            SharedSweep(sweeps[0].start_s + first / rate_hz, max(end - first, 0), skipped)
        )
    longest = max(sum(sweep.samples for sweep in channel.sweeps) for channel in channels)
    trimmed = longest - sum(sweep.samples for sweep in shared)
    if trimmed > _SKEW_SAMPLES * len(shared):
        if trimmed > _MOST_TRIMMED * longest:
            raise refuse("starts and ends")
        recording.warnings.append(
            f"The channels of {name} start and end apart. The {trimmed / rate_hz:.3g} s that not "
            "all of them cover is left out."
        )
    return shared
