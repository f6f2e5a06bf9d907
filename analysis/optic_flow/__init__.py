"""The network of the fly's vertical-system (VS) cells, which fills in gaps in optic flow."""

from typing import TYPE_CHECKING

from analysis._door import door
from analysis.optic_flow._network import Network, fit_network
from analysis.optic_flow._settings import NetworkSettings

if TYPE_CHECKING:
    from analysis.optic_flow._cable import (
        CURVES,
        inhibited,
        inhibited_series,
        nonlinearity,
        passive,
        passive_series,
        scaled,
    )
    from analysis.optic_flow._filling import (
        fill_in,
        rotation_inputs_na,
        silence_patterns,
        uncoupled,
    )
    from analysis.optic_flow._network import (
        Floats,
        electrotonic_length,
        linear_r2,
        network_of_length,
        passive_chain,
        triangular_filter,
    )
    from analysis.optic_flow._recorded import (
        Measures,
        injection_measures,
        means,
        over_flies,
        rotation_measures,
        with_transfer,
    )
else:
    __getattr__ = door(__name__)


__all__ = ["Network", "NetworkSettings", "fit_network"]
