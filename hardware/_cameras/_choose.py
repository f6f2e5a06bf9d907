"""Which of the cameras on a transport is the rig's."""

from collections.abc import Sequence

from analysis._errors import InputError


def choose(names: Sequence[tuple[str, ...]], wanted: str | None, where: str) -> int:
    """The index of the camera that goes by `wanted`. Each camera's serial number is first."""
    matches = [i for i, known in enumerate(names) if wanted is None or wanted in known]
    if len(matches) == 1:
        return matches[0]
    found = ", ".join(known[0] for known in names)
    if not names:
        raise InputError(
            f"No camera was found {where}. Check its cable and power, and that the maker's "
            "viewer shows it."
        )
    if wanted is None:
        raise InputError(f"Several cameras are {where}. Set camera.serial to one of: {found}.")
    raise InputError(f"No one camera {where} is {wanted!r}. Set camera.serial to one of: {found}.")
