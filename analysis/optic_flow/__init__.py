"""The network of the fly's vertical-system (VS) cells, which fills in gaps in optic flow."""

from analysis.optic_flow._network import Network, fit_network
from analysis.optic_flow._settings import NetworkSettings

__all__ = ["Network", "NetworkSettings", "fit_network"]
