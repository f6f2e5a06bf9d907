"""The [daq] section of a simulated rig."""

from hardware._daqs._sim_options import SimDaqOptions
from hardware._devices import Clock, Daq
from hardware._scene import Scene


class SimDaqSettings(SimDaqOptions):
    """A DAQ wired to a simulated animal of the protocol's species."""

    def create(self, clock: Clock, scene: Scene) -> Daq:
        from hardware._daqs._sim_daq import SimDaq

        return SimDaq(self, clock, scene)
