"""A session as one Neurodata Without Borders file."""

import shutil
import tempfile
import uuid
from pathlib import Path

from pynwb import NWBHDF5IO, NWBFile
from pynwb.image import ImageSeries

from analysis import InputError
from rig._export import Progress
from rig._export._facts import started
from rig._export._nwb_series import Copies, add_streams, add_voltage
from rig._export._nwb_tables import add_tables, subject_of, text
from rig._json import dumps
from rig._session import Session
from rig._session._format import VIDEO


def export(session: Session, out: Path, progress: Progress) -> list[Path]:
    """`out` is the file, or a folder to put it in. A video is copied beside it and linked."""
    file = out / f"{session.path.resolve().name}.nwb" if out.is_dir() else out
    filmed = "video" in session.streams and (session.path / VIDEO).is_file()
    video = (
        file.with_name(f"{file.stem}_{VIDEO}") if filmed and len(session.array("video")) else None
    )
    files = [file, video] if video else [file]
    if taken := [path for path in files if path.exists()]:
        raise InputError(f"{taken[0]} already exists. Choose another name.")

    nwb, copies = _describe(session), Copies()
    add_tables(nwb, session)
    add_streams(nwb, session, copies)
    if "voltage" in session.streams:
        add_voltage(nwb, session, copies)
    if video:
        _link_video(nwb, session, video.name)

    file.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".writing-", dir=file.parent) as staging:
        partial = Path(staging) / "partial.nwb"
        with NWBHDF5IO(partial, "w") as io:
            io.write(nwb)
            copies.run(progress)
        if video:
            shutil.copyfile(session.path / VIDEO, partial.with_name(VIDEO)).rename(video)
        partial.rename(file)
    return files


def _describe(session: Session) -> NWBFile:
    manifest = session.manifest
    protocol = manifest["protocol"]
    experiment = protocol.get("experiment") or "recording"
    what = protocol.get("description") or experiment
    nwb = NWBFile(
        session_description=text(f"SIMULATED. {what}" if session.simulated else what),
        identifier=str(uuid.uuid4()),
        session_start_time=started(session),
        session_id=text(session.path.resolve().name),
        experiment_description=text(what),
        keywords=[text(experiment), *(["simulated"] if session.simulated else [])],
        protocol=dumps(protocol),
        data_collection=dumps(manifest),
        notes=f"The session ended as: {session.status}. data_collection holds its manifest.",
        was_generated_by=[["fishrig", text(manifest.get("software", {}).get("fishrig"))]],
        subject=subject_of(session),
    )
    for kind, info in manifest["devices"].items():
        nwb.create_device(name=kind, description=dumps(info))
    return nwb


def _link_video(nwb: NWBFile, session: Session, name: str) -> None:
    nwb.add_acquisition(
        ImageSeries(
            name="video",
            description="The camera's frames",
            external_file=[name],
            format="external",
            starting_frame=[0],
            timestamps=session.array("video")["time_s"].copy(),
            unit="n.a.",
        )
    )
