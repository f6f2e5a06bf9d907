"""A session as one Neurodata Without Borders file."""

import shutil
import uuid
from pathlib import Path

import h5py
from pynwb import NWBHDF5IO, NWBFile
from pynwb.image import ImageSeries

from rig._contracts import trackers_of
from rig._export._facts import started
from rig._export._formats import Progress, refuse_existing
from rig._export._nwb_copies import Copies
from rig._export._nwb_series import add_streams, add_voltage
from rig._export._nwb_tables import add_tables, subject_of
from rig._files import dumps, staging_folder, storable
from rig._session import Session
from rig._stations import devices_of, video_of

_CACHE_BYTES = 2**20  # For each dataset, all of which stay open. pynwb would give each 32 MB.


def export(session: Session, out: Path, progress: Progress) -> list[Path]:
    """`out` is the file, or a folder to put it in. Each video is copied beside it and linked."""
    file = out / f"{session.path.resolve().name}.nwb" if out.is_dir() else out
    filmed = filter(None, (video_of(session, camera) for camera in devices_of(session, "camera")))
    videos = {
        v: file.with_name(f"{file.stem}_{v.name}") for v in filmed if len(session.array(v.stem))
    }
    files = [file, *videos.values()]
    refuse_existing(files, "name")

    nwb, copies = _describe(session), Copies()
    add_tables(nwb, session, copies)
    add_streams(nwb, session, copies)
    if "voltage" in session.streams:
        add_voltage(nwb, session, copies)
    for kind in trackers_of(session):
        kind.add_to_nwb(nwb, session, copies.plan)
    for video, copy in videos.items():
        _link_video(nwb, session, video.stem, copy.name, copies)

    file.parent.mkdir(parents=True, exist_ok=True)
    with staging_folder(file.parent) as staging:
        partial = staging / "partial.nwb"
        with (
            h5py.File(partial, "w", rdcc_nbytes=_CACHE_BYTES) as hdf5,
            NWBHDF5IO(mode="w", file=hdf5) as io,
        ):
            io.write(nwb)
            copies.run(progress)
        for video, copy in videos.items():
            shutil.copyfile(video, partial.with_name(video.name)).rename(copy)
        partial.rename(file)
    return files


def _describe(session: Session) -> NWBFile:
    manifest = session.manifest
    protocol = manifest["protocol"]
    experiment = protocol.get("experiment") or "recording"
    what = protocol.get("description") or experiment
    nwb = NWBFile(
        session_description=storable(f"SIMULATED. {what}" if session.simulated else what),
        identifier=str(uuid.uuid4()),
        session_start_time=started(session),
        session_id=storable(session.path.resolve().name),
        experiment_description=storable(what),
        keywords=[storable(experiment), *(["simulated"] if session.simulated else [])],
        protocol=dumps(protocol),
        data_collection=dumps(manifest),
        notes=f"The session ended as: {session.status}. data_collection holds its manifest.",
        was_generated_by=[["fishrig", storable(manifest.get("software", {}).get("fishrig"))]],
        subject=subject_of(session),
    )
    for kind, info in manifest["devices"].items():
        nwb.create_device(name=kind, description=dumps(info))
    return nwb


def _link_video(nwb: NWBFile, session: Session, stream: str, name: str, copies: Copies) -> None:
    times_s = session.array(stream)["time_s"]
    nwb.add_acquisition(
        ImageSeries(
            name=stream,
            description="The camera's frames",
            external_file=[name],
            format="external",
            starting_frame=[0],
            timestamps=copies.plan(len(times_s), lambda first, stop: times_s[first:stop]),
            unit="n.a.",
        )
    )
