"""The [link] section: the sockets that other programs reach a run through."""

import ipaddress
from typing import Self

from pydantic import Field, field_validator, model_validator

from analysis._settings import Settings

LOOPBACK = "127.0.0.1"


class LinkSettings(Settings):
    port: int | None = Field(None, ge=1, le=65_535)
    """A run waits for a microscope's ZeroMQ request on this port. Stytra's is 5555."""
    publish_port: int | None = Field(None, ge=1, le=65_535)
    """Trials, bouts and spikes are published on this port, as JSON."""
    address: str = LOOPBACK
    """This computer's IP address on the network to listen to. The default lets in only its own
    programs, and "0.0.0.0" every network."""

    @field_validator("address")
    @classmethod
    def _is_an_address(cls, given: str) -> str:
        text = LOOPBACK if given.strip().lower() == "localhost" else given.strip()
        try:
            address = ipaddress.ip_address(text)
        except ValueError:
            address = None
        if address is None or address.is_multicast:
            raise ValueError(
                f'give an IP address of this computer, or "0.0.0.0" for all, not {given!r:.60}'
            )
        return str(address)

    @model_validator(mode="after")
    def _has_two_ports(self) -> Self:
        if self.port and self.port == self.publish_port:
            raise ValueError("port and publish_port must differ")
        return self

    def endpoint(self, port: int) -> str:
        return (
            f"tcp://[{self.address}]:{port}"
            if ":" in self.address
            else f"tcp://{self.address}:{port}"
        )
