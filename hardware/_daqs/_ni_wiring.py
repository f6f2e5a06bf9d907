"""What an NI device's terminals are connected to inside it, which differs from model to model."""

import re
from contextlib import suppress
from typing import Any

from analysis._errors import InputError
from hardware._daqs._ni_errors import NOT_AN_OUTPUT
from hardware._daqs._ni_options import NiChannel, NiOptions

_DRIVES = {"push-pull": "ACTIVE_DRIVE", "open-drain": "OPEN_COLLECTOR"}


class Wiring:
    """`ni` is the nidaqmx package, and `system` its module of that name."""

    def __init__(self, ni: Any, system: Any, settings: NiOptions, name: str) -> None:
        self._ni, self._system, self._settings, self._name = ni, system, settings, name
        self._mode = ni.constants.TerminalConfiguration

    def device(self, terminal: str) -> Any:
        return self._system.Device(self._settings.physical(terminal).partition("/")[0])

    def input_mode(self, channel: NiChannel) -> Any:
        """A sync signal is one wire and ground, but DAQmx would measure it against another pin."""
        unsaid = channel.terminal == "default" and channel.role != "electrode"
        if unsaid and self._is_single_ended_too(channel):
            return self._mode.RSE
        return self._mode[channel.terminal.upper()]

    def check_pairs(self, modes: list[Any]) -> None:
        """Refuses an input whose pin is the negative side of a differential one."""
        settings = self._settings
        wired = {settings.physical(c.input).lower(): c for c in settings.channels}
        for channel, mode in zip(settings.channels, modes, strict=True):
            pin = re.fullmatch(r"(.*/ai)(\d+)", settings.physical(channel.input).lower())
            # An input that can only be differential has a negative pin of its own.
            if not (pin and mode == self._mode.DIFF and self._is_single_ended_too(channel)):
                continue
            inputs = len(self.device(channel.input).ai_physical_chans.channel_names)
            if other := wired.get(f"{pin[1]}{int(pin[2]) + min(inputs // 2, 8)}"):
                raise InputError(
                    f"{self._name} measures {channel.name!r} between {channel.input} and "
                    f"{other.input}, so {other.input} cannot also carry {other.name!r}. Move "
                    f'{other.name!r} to a free input, or give {channel.name!r} terminal = "rse".'
                )

    def start_digital(self, task: Any) -> list[str | None]:
        """Adds the digital outputs and starts them. Returns how each is driven, where known."""
        settings = self._settings
        try:
            lines = [
                task.do_channels.add_do_chan(settings.physical(terminal))
                for terminal in settings.digital_outputs
            ]
            drives = [self._drive(line) for line in lines]
            task.start()
        except self._ni.errors.DaqError as error:
            if error.error_code != NOT_AN_OUTPUT:
                raise
            names = self.device(settings.digital_outputs[0]).do_lines.channel_names
            outputs = ", ".join(name.partition("/")[2] for name in names) or "none"
            raise InputError(
                f"{self._name} can only read a line of daq.digital_outputs "
                f"({', '.join(settings.digital_outputs)}). Its outputs are: {outputs}."
            ) from error
        return drives

    def _drive(self, line: Any) -> str | None:
        """Most models have no choice of drive, and DAQmx may say so only when it is read back."""
        kinds, refusal = self._ni.constants.DigitalDriveType, self._ni.errors.DaqError
        try:
            line.do_output_drive_type = kinds[_DRIVES[self._settings.digital_drive]]
            drive = line.do_output_drive_type
        except refusal:
            drive = None
            with suppress(refusal):
                del line.do_output_drive_type
                drive = line.do_output_drive_type
        return next((word for word, kind in _DRIVES.items() if kinds[kind] == drive), None)

    def _is_single_ended_too(self, channel: NiChannel) -> bool:
        terminal = self._system.PhysicalChannel(self._settings.physical(channel.input))
        with suppress(self._ni.errors.DaqError):  # Adding the channel says what is wrong with it.
            return self._mode.RSE in terminal.ai_term_cfgs
        return False
