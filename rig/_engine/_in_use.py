"""Which devices and trackers a run uses."""

from collections.abc import Iterable

from analysis import InputError
from rig._config import DEVICE_KINDS, RigConfig, kind_of
from rig._contracts import (
    Experiment,
    LoadedRig,
    Rig,
    built_in_trackers,
    default_trackers,
    own_tracker_of,
)
from rig._session import is_reserved_name


def trackers_used(experiment: Experiment, rig: RigConfig) -> dict[str, str]:
    """Those asked for by name, the default ones of the devices in use, and those the rig lists."""
    asked = {*experiment.needs, *experiment.settings.also_use}
    known = built_in_trackers()
    choices = [*DEVICE_KINDS, "outputs", *rig.cameras, *known, *rig.trackers]
    if not asked or asked - {*choices}:
        wrong = f", not {min(asked - {*choices})!r}" if asked else ""
        raise InputError(
            f"An experiment's needs must be one or more of: {', '.join(dict.fromkeys(choices))}"
            f"{wrong}. Your own tracker or a further camera goes in the rig file."
        )
    if rig.daq and not rig.daq.simulated:
        asked.add("daq")
    asked |= default_trackers(asked).keys()
    names = [name for name in known if name in asked]
    placed = place_trackers([*names, *rig.trackers], rig)
    # What a DAQ's default tracker finds is part of `rig.daq`, so it never opens without it.
    extra = default_trackers({"daq"} & {*placed.values()})
    return placed | place_trackers(extra, rig)


def uses_outputs(experiment: Experiment) -> bool:
    """If so, all the rig's named outputs open."""
    return "outputs" in (*experiment.needs, *experiment.settings.also_use)


def place_trackers(names: Iterable[str], rig: RigConfig) -> dict[str, str]:
    """The device that feeds each. A user's file is run, to see that it can be."""
    placed = {}
    for name in dict.fromkeys(names):
        entry = rig.trackers.get(name)
        if name in built_in_trackers():
            kind = built_in_trackers()[name].device
        else:
            assert entry is not None
            taken = [word for known in built_in_trackers().values() for word in known.reserved]
            if is_reserved_name(name, taken) or hasattr(Rig, name) or name in ("screen", "result"):
                raise InputError(f"trackers.{name}: fishrig uses that name. Choose another.")
            kind = own_tracker_of(name, entry)[0].device
        suitable = [device for device in rig.devices if kind_of(device) == kind] or [kind]
        placed[name] = (entry and entry.device) or suitable[0]
        if placed[name] not in (kind, *suitable):
            raise InputError(
                f"trackers.{name}.device is {placed[name]!r}, and this tracker needs a {kind}. "
                f"Choose from: {', '.join(suitable)}."
            )
    return placed


def devices_used(experiment: Experiment, rig: LoadedRig) -> list[str]:
    """Those needed or asked for, every further camera, and a real DAQ: it carries sync signals."""
    config = rig.config
    trackers = trackers_used(experiment, config)
    wanted = {*experiment.needs, *experiment.settings.also_use} - {*trackers, "outputs"}
    if config.cameras and not config.camera:
        wanted.discard("camera")  # Its trackers are on the others.
    wanted |= {*trackers.values(), *config.cameras}
    if missing := sorted(wanted - config.devices.keys()):
        raise InputError(
            f"This protocol needs a {missing[0]}, and {rig.path} has no [{missing[0]}] section. "
            "Add one, or choose another rig."
        )
    if uses_outputs(experiment) and not config.outputs:
        raise InputError(
            f"This protocol drives an output, and {rig.path} has no [outputs.NAME] section. "
            "Add one, or choose another rig."
        )
    return [device for device in config.devices if device in wanted]
