"""What the experiments that move a sphere toward an electric fish have in common."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from pydantic import Field

from analysis.focus import Material
from rig._contracts import Device, Experiment, ProtocolSettings
from stimuli._motion import Move

if TYPE_CHECKING:
    from rig._config import RigConfig


class SphereSettings(ProtocolSettings):
    diameter_cm: float = Field(1.21, gt=0, le=10)
    """Diameter of the mounted sphere."""
    material: Material = "brass"
    """What it is made of."""


class SphereExperiment(Experiment):
    Settings: ClassVar[type[ProtocolSettings]] = SphereSettings
    needs: ClassVar[tuple[Device, ...]] = ("positioner", "daq")
    species = "electric-fish"

    def moves(self, trials: Sequence[Any]) -> set[Move]:
        """Every move that these trials can ask for, to be checked before the first is made."""
        return set()

    def check(self, rig: "RigConfig", trials: Sequence[Any]) -> None:
        assert rig.positioner is not None
        simulated = rig.positioner.simulated
        geometry = rig.stage.geometry(self.settings.diameter_cm, simulated=simulated)
        for move in self.moves(trials):
            geometry.check(move.distance_cm)
