"""What the numbers in a series of images' names say of their order."""

import re
from collections.abc import Sequence
from itertools import pairwise

_NUMBER = re.compile(r"([-+]?)([0-9]+)")
_CLOCK = re.compile(r"([012][0-9])[-_:.h]?([0-5][0-9])[-_:.m]?([0-5][0-9])[-_.,s]([0-9]{3,9})\D*$")
_DECIMAL = re.compile(r"([0-9]+)\.([0-9]+)\D*$")
_DAY_S = 86_400


def series_name(stem: str) -> tuple[str, ...]:
    """What is left of a name without its numbers and their signs."""
    return tuple(_NUMBER.split(stem.casefold())[::3])


def counter_in(stems: Sequence[str]) -> list[int] | None:
    """Of the numbers in the names, the one that never repeats and grows least."""
    fields = [_signed(field) for field in zip(*map(_NUMBER.finditer, stems), strict=True)]
    if times_in(stems):
        fields.pop()  # The fraction of a second starts again, even if it never repeats.
    counters = [_unwrapped(field) for field in fields if len(set(field)) == len(field)]
    return min(counters, key=lambda field: max(field) - min(field), default=None)


def times_in(stems: Sequence[str]) -> list[float] | None:
    """For names that end in a time of day or a decimal, and run past a whole unit of it."""
    for pattern in _CLOCK, _DECIMAL:
        found = [match.groups() for stem in stems if (match := pattern.search(stem))]
        whole = [sum(int(n) * 60**k for k, n in enumerate(parts[-2::-1])) for parts in found]
        if len(found) < len(stems) or not 1 < len(set(whole)) <= len(whole) / 2:
            continue
        if pattern is _CLOCK and max(whole) - min(whole) > _DAY_S / 2:  # Past midnight.
            whole = [s + _DAY_S * (s < _DAY_S / 2) for s in whole]
        first = min(whole)
        times = [s - first + float(f"0.{parts[-1]}") for s, parts in zip(whole, found, strict=True)]
        if len(set(times)) == len(times):
            return times
    return None


def may_count_down(stems: Sequence[str], counter: Sequence[int]) -> bool:
    """Whether the counter follows a dash that was read as a hyphen, and could be a minus."""
    own = ({(s, int(digits)) for s, digits in _NUMBER.findall(stem)} for stem in stems)
    return min(counter) > 0 and all(
        ("-", n) in found for n, found in zip(counter, own, strict=True)
    )


def _signed(field: Sequence[re.Match[str]]) -> list[int]:
    """High-speed cameras count back from the trigger. A dash in every name is a hyphen, unless it
    has no word before it to join, and there is no number 0."""
    dashed = all(match[1] == "-" for match in field)
    joins = field[0].string[: field[0].start()][-1:] not in ("", "_", "-", " ")
    hyphen = dashed and (joins or any(int(match[2]) == 0 for match in field))
    return [int(match[2] if hyphen else match[0]) for match in field]


def _unwrapped(counter: list[int]) -> list[int]:
    """A counter of few digits starts again at 0 or 1 after 9999, or the like."""
    first, last = min(counter), max(counter)
    if first not in (0, 1) or set(str(last)) != {"9"} or last < 999:
        return counter
    values = sorted(counter)
    gap, before = max((b - a, a) for a, b in pairwise(values))
    if gap < last / 2:
        return counter
    return [value + (last + 1 - first) * (value <= before) for value in counter]
