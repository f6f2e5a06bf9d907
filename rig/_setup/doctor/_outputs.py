"""Checks the named outputs, without switching any on, and the link's ports."""

import contextlib
from collections.abc import Iterator

from analysis import InputError
from hardware._devices import DeviceError
from hardware._outputs import OutputBank
from rig._config import RigConfig
from rig._contracts import Check, RealClock
from rig._stations import BoundSocket


def check_outputs_and_link(rig: RigConfig) -> Iterator[Check]:
    real = {name: output for name, output in rig.outputs.items() if not output.simulated}
    try:
        with contextlib.closing(OutputBank(real, RealClock())) as bank:
            found = bank.open()
    except (InputError, DeviceError) as error:
        yield Check("outputs", "failed", str(error))
    else:
        for name, facts in found.items():
            timer = "its own clock" if facts["clocked"] else "the computer"
            yield Check("outputs", "ok", f"{name}: {facts['model']}, at zero, timed by {timer}.")
    for kind, key in (("REP", "port"), ("PUB", "publish_port")):
        if getattr(rig.link, key):
            try:
                with contextlib.closing(BoundSocket(kind, rig.link, key)) as bound:
                    check = Check("link", "ok", f"{bound.endpoint} is free.")
            except InputError as error:
                check = Check("link", "failed", str(error))
            yield check
