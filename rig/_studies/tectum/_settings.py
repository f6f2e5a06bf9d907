"""The settings of `analyze tectum`: those of the analysis, and the files that it may take."""

from pathlib import Path

from analysis.tectum import TectumSettings


class TectumOptions(TectumSettings):
    mask: str | None = None
    """An image that is non-zero over the tectum, for each fish with no mask file of its own."""
    coordinates: str | None = None
    """A table of registered positions: fish, neuron, x_um, y_um and optionally z_um."""
    template: str | None = None
    """The standard fish's stack, to which each fish's reference stack is registered."""

    def files(self) -> list[Path]:
        return [Path(name).resolve() for name in (self.mask, self.template) if name]
