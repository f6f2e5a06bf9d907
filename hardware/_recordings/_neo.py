"""The formats of other acquisition systems, through neo."""

import glob
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis._errors import InputError
from hardware._file_kinds import kind_of
from hardware._recordings._failure import reading
from hardware._recordings._recording import FileChannel, Sweep, distinct, in_volts
from hardware._recordings._units import SortedRecording

# These would guess the rate and layout, fetch a library from the network, or run a file's code.
_NEVER = ("RawBinarySignalRawIO", "Plexon2RawIO", "MaxwellRawIO", "PhyRawIO", "Spike2RawIO")
# Formats that neo can only load whole. Pickles are not among them, as loading one runs its code.
_WHOLE_FILE_READERS = {".ibw": "IgorIO", ".pxp": "IgorIO", ".dam": "BrainwareDamIO"}
_LARGEST_WHOLE_BYTES = 2_000_000_000
# Anything may have these endings, so a reader gets such a file only with its companion.
_COMMON = (".dat", ".bin", ".raw", ".txt", ".xml", ".json", ".npy", "")
_COMPANIONS = {
    "AxonaRawIO": "{stem}.set",
    "IntanRawIO": "info.rh[ds]",
    "NeuroNexusRawIO": "*.xdat",
    "NeuroScopeRawIO": "{stem}.xml",
    "SpikeGLXRawIO": "{stem}.meta",
    "TdtRawIO": "*.[tT][sS][qQ]",
}
_OPEN_EPHYS = ("", "recording*/", "experiment*/recording*/", "*/experiment*/recording*/")


def whole_file_reader(path: Path) -> str | None:
    if path.suffix.lower() != ".mat":
        return _WHOLE_FILE_READERS.get(path.suffix.lower())
    from scipy.io import whosmat

    with suppress(Exception):  # Reading it as plain arrays says what is wrong.
        if ("block", (1, 1), "struct") in whosmat(path):
            return "NeoMatlabIO"
    return None


def _open_ephys(path: Path) -> tuple[str, Path] | None:
    """The reader and its folder, given any level from the top folder to `continuous.dat`."""
    if path.name in ("continuous.dat", "structure.oebin"):
        found = [p for p in path.resolve().parents[:3] if (p / "structure.oebin").is_file()]
        return ("OpenEphysBinaryRawIO", found[0]) if found else None
    if not path.is_dir():
        return None
    for below in _OPEN_EPHYS:
        files = list(path.glob(f"{below}structure.oebin"))
        # Folders of other names are separate recordings, not the nodes of one.
        if files and (below[:1] != "*" or files[0].parents[2].name.startswith("Record")):
            return "OpenEphysBinaryRawIO", path.resolve()
    nodes = {file.parent for file in path.glob("Record Node*/*.continuous")}
    return ("OpenEphysRawIO", nodes.pop()) if len(nodes) == 1 else None


def raw_readers(path: Path) -> list[tuple[Any, Path]]:
    """The lazy readers that may know this file or folder, likeliest first, with what each opens."""
    import neo.rawio

    if found := _open_ephys(path):
        return [(getattr(neo.rawio, found[0]), found[1])]
    if path.is_file() and kind_of(path) == "abf":
        return [(neo.rawio.AxonRawIO, path)]
    folder = path if path.is_dir() else path.parent
    endings = {p.suffix.lower() for p in (path.iterdir() if path.is_dir() else [path])}
    readers = []
    for reader in neo.rawio.get_rawio(path, exclusive_rawio=False):
        whole_folder = reader.rawmode == "one-dir"
        own = {f".{ending.lower()}" for ending in reader.extensions} & endings
        if reader.__name__ in _NEVER or (path.is_dir() and not whole_folder):
            continue
        if own.difference(_COMMON) or _is_accompanied(reader.__name__, path):
            readers.append((reader, folder if whole_folder else path))
    return readers


def _is_accompanied(reader: str, path: Path) -> bool:
    if not path.is_file():
        return False
    if reader in ("RawMCSRawIO", "AxographRawIO"):
        with path.open("rb") as file:
            return file.read(11).startswith((b"MC_DataTool", b"AxGr", b"axgx"))
    pattern = _COMPANIONS.get(reader, "").format(stem=glob.escape(path.stem))
    return bool(pattern) and any(other != path for other in path.parent.glob(pattern))


def _open_raw(path: Path) -> Any:
    """A neo RawIO with its header parsed."""
    errors = []
    for reader, target in raw_readers(path):
        try:
            with reading(path):
                raw = reader(**{"dirname" if target.is_dir() else "filename": str(target)})
                raw.parse_header()
                return raw
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _segments(raw: Any) -> list[tuple[int, int]]:
    """Every (block, segment)."""
    return [(b, s) for b in range(raw.block_count()) for s in range(raw.segment_count(b))]


class NeoRecording:
    """A file that is read piece by piece. Its segments are the sweeps."""

    def __init__(self, path: Path) -> None:
        self.path, self._raw = path, _open_raw(path)
        self.warnings: list[str] = []
        self.channels: list[FileChannel] = []
        self._places: list[tuple[int, int, float]] = []  # Stream, index in it, factor to volts.
        raw, rows = self._raw, self._raw.header["signal_channels"]
        streams = raw.header["signal_streams"]["id"].tolist()
        with reading(path):
            self._segments = _segments(raw)
            for index, name in enumerate(distinct(rows["name"].tolist())):
                row = rows[index]
                stream = streams.index(row["stream_id"])
                factor, unit = in_volts(str(row["units"]))
                sweeps = tuple(
                    Sweep(
                        float(raw.get_signal_t_start(*at, stream)),
                        int(raw.get_signal_size(*at, stream)),
                    )
                    for at in self._segments
                )
                within = int(np.sum(rows["stream_id"][:index] == row["stream_id"]))
                self._places.append((stream, within, factor))
                self.channels.append(FileChannel(name, float(row["sampling_rate"]), unit, sweeps))

    def read(self, channel: int, sweep: int, start: int, stop: int) -> NDArray[np.float32]:
        stream, within, factor = self._places[channel]
        where = {"stream_index": stream, "channel_indexes": [within]}
        with reading(self.path):
            chunk = self._raw.get_analogsignal_chunk(*self._segments[sweep], start, stop, **where)
            if len(chunk) != stop - start:
                raise EOFError("samples are missing")
            values = self._raw.rescale_signal_raw_to_float(chunk, "float64", **where)
            return np.asarray(values[:, 0] * factor, np.float32)

    def marks(self) -> SortedRecording:
        raw, rows = self._raw, self._raw.header["spike_channels"]
        repeats = Counter(rows["name"].tolist())
        names = [
            f"{name} #{code.rpartition('#')[2]}" if repeats[name] > 1 or not name else name
            for name, code in zip(rows["name"].tolist(), rows["id"].tolist(), strict=True)
        ]
        units, events = {}, {}
        with reading(self.path):
            for index, name in enumerate(distinct(names, "unit")):
                stamps = [raw.get_spike_timestamps(*at, index, None, None) for at in self._segments]
                units[name] = _joined([raw.rescale_spike_timestamp(s, "float64") for s in stamps])
            for index, name in enumerate(distinct(raw.header["event_channels"]["name"], "events")):
                stamps = [raw.get_event_timestamps(*at, index)[0] for at in self._segments]
                events[name] = _joined(
                    [raw.rescale_event_timestamp(s, "float64", index) for s in stamps]
                )
            spans_s = tuple(
                (float(raw.segment_t_start(*at)), float(raw.segment_t_stop(*at)))
                for at in self._segments
            )
        return SortedRecording(units, events, (spans_s,))


def _joined(parts: list[NDArray[np.float64]]) -> NDArray[np.float64]:
    return np.sort(np.concatenate(parts))


class WholeRecording:
    """A file that neo loads into memory. Signals of one name in several segments are sweeps."""

    def __init__(self, path: Path) -> None:
        import neo.io

        self.path = path
        self.warnings: list[str] = []
        if path.stat().st_size > _LARGEST_WHOLE_BYTES:
            raise InputError(
                f"{path.name} is over 2 GB, and its format must be loaded whole. "
                "Export the channel as WAV, which may be of any size."
            )
        found: dict[tuple[str, float, str], list[tuple[float, NDArray[np.float32]]]] = {}
        with reading(path):
            blocks = getattr(neo.io, str(whole_file_reader(path)))(str(path)).read()
            for segment in (segment for block in blocks for segment in block.segments):
                signals = segment.analogsignals
                labels = distinct(str(signal.name or "") for signal in signals)
                for label, signal in zip(labels, signals, strict=True):
                    factor, unit = in_volts(signal.dimensionality.string)
                    rate_hz = float(signal.sampling_rate.rescale("Hz"))
                    for column, values in enumerate(signal.magnitude.T):
                        name = label if signal.shape[1] == 1 else f"{label} {column}"
                        found.setdefault((name, rate_hz, unit), []).append(
                            (float(signal.t_start.rescale("s")), np.asarray(values * factor, "f4"))
                        )
        self._values = [[values for _, values in sweeps] for sweeps in found.values()]
        self.channels = [
            FileChannel(name, rate_hz, unit, tuple(Sweep(t, len(values)) for t, values in sweeps))
            for name, ((_, rate_hz, unit), sweeps) in zip(
                distinct(key[0] for key in found), found.items(), strict=True
            )
        ]

    def read(self, channel: int, sweep: int, start: int, stop: int) -> NDArray[np.float32]:
        return self._values[channel][sweep][start:stop]
