"""Times, sizes and counts as text."""


def clock_text(time_s: float, decimals: int = 0) -> str:
    minutes, seconds = divmod(round(max(time_s, 0), decimals), 60)
    hours, minutes = divmod(int(minutes), 60)
    last = f"{seconds:0{3 + decimals if decimals else 2}.{decimals}f}"
    return f"{hours}:{minutes:02d}:{last}" if hours else f"{minutes}:{last}"


def duration_text(duration_s: float) -> str:
    hours, minutes = divmod(round(duration_s / 60), 60)
    if duration_s < 90:
        return f"{max(duration_s, 0):.0f} s"
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"


def size_text(size_bytes: float) -> str:
    return f"{size_bytes / 1e9:,.1f} GB" if size_bytes >= 1e9 else f"{size_bytes / 1e6:.3g} MB"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
