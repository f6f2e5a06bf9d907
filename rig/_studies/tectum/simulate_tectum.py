"""Stands in for the microscope and suite2p: images a simulated tectum during a session."""

import os
import shutil
from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from analysis import InputError
from analysis.tectum import TectumSettings
from hardware._animals import Tectum, TectumModel, plant, write_suite2p
from hardware._scene import Scene
from rig._analyze import Source, settings_from
from rig._files import dumps, staging_folder
from rig._files.tables import TableFormat, write_csv
from rig._studies.tectum._timing import session_timing

HELP = "Write the suite2p folders of a simulated tectum that saw a session's stimuli."

_RUN_ON_S = 15.0  # The microscope keeps scanning after the session has ended.
_BYTES_A_SAMPLE = 13  # F, Fneu and spks in single precision, and the regions that are no cells.


def simulate(
    session: Path,
    out: Path | None,
    fish: int,
    seed: int | None,
    parameters: Mapping[str, Any],
    progress: Callable[[str], None],
) -> dict[str, Any]:
    """Writes SESSION/suite2p, or OUT/fish1/suite2p with its epochs.csv, and so on. What was
    planted goes in suite2p/planted.json, which no analysis reads."""
    model = settings_from(TectumModel, parameters)
    source = Source(session, session.name, TableFormat())
    timing = session_timing(source)
    if out is None and (fish > 1 or not source.simulated):
        raise InputError(
            "Only one fish can go in a session, and only in a simulated one. "
            "Give a new folder with --out."
        )
    target = out or source.session.path / "suite2p"
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{target} already exists. Give a new folder with --out.")
    # The tectum saw the trials that were later excluded too, and knows only small and large.
    sizes = timing.table.groupby("kind")["size_deg"]
    large = timing.table["size_deg"] ** 2 > sizes.transform("min") * sizes.transform("max")
    shown = replace(timing, table=timing.table.assign(use=True, size_deg=large + 1))
    if not large.any():
        raise InputError(f"{session} shows each kind of stimulus in one size. Run more trials.")
    epochs = shown.epochs(TectumSettings(), None)
    frames = int(epochs.end_frame.max() + _RUN_ON_S * epochs.rate_hz)
    scene = Scene((source.session.manifest.get("seed") or 0) if seed is None else seed)
    table = timing.table.assign(start_frame=epochs.start_frame, end_frame=epochs.end_frame)
    table = table[table["use"]].drop(columns=["start_s", "end_s", "use"])
    planted = {"model": model.model_dump(), "seed": scene.seed, **asdict(plant(model))}
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        needed = fish * model.neurons * frames * _BYTES_A_SAMPLE
        if needed > shutil.disk_usage(target.parent).free:
            raise OSError(0, f"it needs {needed / 1e9:.1f} GB, more than is free")
        # Built aside and then renamed, so that half a fish is never taken for a whole one.
        with staging_folder(target.parent) as aside:
            built = aside / "built"
            for number in range(1, fish + 1):
                progress(f"Simulating fish {number} of {fish}")
                name = f"fish{number:0{len(str(fish))}}"
                folder = built / name / "suite2p" if out else built
                tectum = Tectum(model, scene.random(f"tectum {number}"))
                write_suite2p(tectum, epochs, frames, folder)
                truth = planted | {"neurons": tectum.truth.to_dict("list")}
                (folder / "planted.json").write_text(dumps(truth), encoding="utf-8")
                if out:
                    write_csv(table, folder.with_name("epochs.csv"))
            if target.exists():
                target.rmdir()
            built.rename(target)
    except OSError as error:
        raise InputError(
            f"Cannot write {target}: {error.strerror}. Choose another --out."
        ) from error
    return {"simulated": True, "folder": os.fspath(out or source.session.path), "fish": fish}
