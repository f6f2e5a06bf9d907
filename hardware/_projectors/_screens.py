"""Picks the projector from the computer's screens, and never the operator's by accident."""

from collections.abc import Sequence

from hardware._devices import DeviceError


def choose_screen(names: Sequence[str], wanted: int | str | None, allow_primary: bool) -> int:
    """An index into `names`, of which the first is the primary screen: the operator's."""
    found = ", ".join(f'{number} "{name}"' for number, name in enumerate(names))
    found = f"The screens are: {found or 'none'}."
    if wanted is None:
        matches = list(range(1, len(names))) or list(range(len(names) if allow_primary else 0))
    else:
        matches = [number for number, name in enumerate(names) if wanted in (number, name)]
    if not matches:
        missing = "a second screen" if wanted is None else f"screen {wanted!r}"
        raise DeviceError(
            f"The projector needs {missing}, which is not connected. {found} Switch the projector "
            "on and set the desktop to extend onto it, or correct projector.screen. To try "
            "without one, set projector.window_px = [800, 600]."
        )
    if len(matches) > 1:
        raise DeviceError(
            f"More than one screen could be the projector. {found} Set projector.screen to its "
            "number."
        )
    if matches[0] == 0 and not allow_primary:
        raise DeviceError(
            f"Screen {wanted!r} is the primary one, where the operator works. {found} Choose "
            "another with projector.screen, or set projector.allow_primary_screen = true."
        )
    return matches[0]
