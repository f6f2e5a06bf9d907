"""The simulated animals. They see only the stimulus and emit only pixels and volts."""

from typing import TYPE_CHECKING

from analysis._door import door

if TYPE_CHECKING:
    from hardware._animals._electrode_settings import ElectrodeSettings
    from hardware._animals._ell import CellSettings
    from hardware._animals._ell_signals import EllSignals
    from hardware._animals._fly import FlySettings, FlySignals
    from hardware._animals._free_larvae import FreeLarvae
    from hardware._animals._free_picture import FreePicture
    from hardware._animals._free_settings import FreeSettings
    from hardware._animals._free_sight import Sight, light_on, probes, sight
    from hardware._animals._larva import Larva
    from hardware._animals._larva_mishaps import mounts
    from hardware._animals._larva_picture import JOINTS, LarvaPicture
    from hardware._animals._larva_settings import LarvaSettings
    from hardware._animals._microscope import MicroscopeSettings, MicroscopeSignals
    from hardware._animals._tectum import Tectum, TectumModel, plant
    from hardware._animals._tectum_files import write_suite2p
else:
    __getattr__ = door(__name__)
