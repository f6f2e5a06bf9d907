"""What has been learned of an electrode, in a form that a session can store."""

from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, PositiveFloat


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class Profile(_Stored):
    """The cell in the filtered signal. Sizes have no sign."""

    sign: Literal[1, -1]
    sizes_v: tuple[PositiveFloat, ...]  # Of some of its spikes, for the running size to start at.
    largest_v: float  # The height of its large spikes, whichever way they point.
    neighbour_v: float  # The largest spikes of a smaller group, apart from its own; or 0.
    divide_v: float  # Between the two.
    neighbour_is_cell: bool  # And not the hash of distant ones.
    shape: tuple[float, ...]  # Around the peak, which is 1 or -1.
    misfit: float  # That few of its spikes pass.
    shift: float  # The typical share of the raw excursion that has not come back after 1 ms.
    clear: bool  # It stands well out of the noise, and has fired often enough to be known.

    def scaled(self, gain: float) -> Self:
        sizes_v = {
            key: gain * getattr(self, key) for key in ("largest_v", "neighbour_v", "divide_v")
        }
        return self.model_copy(update=sizes_v | {"sizes_v": tuple(gain * v for v in self.sizes_v)})


class Membrane(_Stored):
    """A membrane potential. Its volts are the recording's, with any gain in them."""

    rest_v: float
    height_v: float = 0.0  # Of its action potentials; 0 until one has been seen.
    foot_v: float = 0.0  # From which they rise.
    width_s: float = 0.0


class Pulse(_Stored):
    """A discharge or a stimulus that comes like clockwork."""

    period_s: PositiveFloat
    shape_v: tuple[float, ...]


class Template(_Stored):
    """The spike of one sorted cell."""

    name: str | None  # None for one that is kept out. Merged templates share a name.
    shape_v: tuple[float, ...]
    spread: float  # Of its size, relative.


class Learned(_Stored):
    """One electrode's."""

    rate_hz: float
    noise: tuple[PositiveFloat, float, float]  # A `Hiss`, when the sizes were measured.
    whole: bool = False  # From the whole length of a recording, so that no part of it knows better.
    profile: Profile | None = None
    membrane: Membrane | None = None
    pulse: Pulse | None = None
    templates: tuple[Template, ...] = ()
