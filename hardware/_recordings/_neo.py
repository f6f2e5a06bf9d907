"""The formats of other acquisition systems, through neo."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis._errors import InputError
from hardware._recordings._recording import FileChannel, Sweep, distinct, in_volts

# These would guess the rate and layout, fetch a library from the network, or run a file's code.
_NEVER = ("RawBinarySignalRawIO", "Plexon2RawIO", "MaxwellRawIO", "PhyRawIO")
# Formats that neo can only load whole. Pickles are not among them, as loading one runs its code.
WHOLE_FILE_READERS = {
    ".mat": "NeoMatlabIO",
    ".ibw": "IgorIO",
    ".pxp": "IgorIO",
    ".dam": "BrainwareDamIO",
}
_LARGEST_WHOLE_BYTES = 2_000_000_000


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turns whatever one of neo's parsers trips over into a message."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except ImportError as error:
        raise InputError(
            f"Reading {path.name} needs another package ({error}). Install it, or export the "
            "channel as WAV."
        ) from error
    except PermissionError as error:
        raise InputError(f"{path.name} is locked. Close the program that has it open.") from error
    except Exception as error:
        raise InputError(
            f"{path.name} is truncated or damaged, or is not in the format that its name suggests "
            f"({type(error).__name__}: {error}). Copy or export it again."
        ) from error


def raw_readers(path: Path) -> list[Any]:
    """The lazy readers that may know this file or folder, likeliest first."""
    from neo.rawio import get_rawio

    readers = [
        reader
        for reader in get_rawio(path, exclusive_rawio=False)
        if reader.__name__ not in _NEVER and (reader.rawmode == "one-dir" or not path.is_dir())
    ]
    # This one needs CED's own library, whose absence would hide what is wrong with a .smr file.
    return sorted(readers, key=lambda reader: reader.__name__ == "CedRawIO")


def open_raw(path: Path) -> Any:
    """A neo RawIO with its header parsed."""
    errors = []
    for reader in raw_readers(path):
        options: dict[str, Any] = {"filename": str(path)}
        if reader.rawmode == "one-dir":
            options = {"dirname": str(path if path.is_dir() else path.parent)}
        elif reader.__name__ == "Spike2RawIO":
            options["try_signal_grouping"] = False  # Like channels often differ by a sample.
        try:
            with reading(path):
                raw = reader(**options)
                raw.parse_header()
                if is_spike2(raw):
                    _check_spike2_length(raw, path.stat().st_size)
                return raw
        except InputError as error:
            errors.append(error)
    if errors:
        raise errors[0]
    raise InputError(
        f"{path.name} is not in a known format for voltage. Use WAV, Spike2 .smr, Axon .abf or "
        "another format that neo reads. Pickles and headerless binary files are never opened."
    )


def is_spike2(raw: Any) -> bool:
    return type(raw).__name__ == "Spike2RawIO"


def _check_spike2_length(raw: Any, size: int) -> None:
    """neo fills the missing end of a block with zeros, and says nothing."""
    from neo.rawio.spike2rawio import get_channel_dtype

    for channel, blocks in raw._all_data_blocks.items():
        if len(blocks):
            item = get_channel_dtype(raw._channel_infos[channel]).itemsize
            if (blocks["pos"] + blocks["size"].astype(np.int64) * item).max() > size:
                raise EOFError("it ends inside a block of data")


def segments(raw: Any) -> list[tuple[int, int]]:
    """Every (block, segment)."""
    return [(b, s) for b in range(raw.block_count()) for s in range(raw.segment_count(b))]


class NeoRecording:
    """A file that is read piece by piece. Its segments are the sweeps."""

    def __init__(self, path: Path) -> None:
        self.path, self._raw = path, open_raw(path)
        self.warnings: list[str] = []
        self.channels: list[FileChannel] = []
        self._places: list[tuple[int, int, float]] = []  # Stream, index in it, factor to volts.
        raw, rows = self._raw, self._raw.header["signal_channels"]
        streams = raw.header["signal_streams"]["id"].tolist()
        with reading(path):
            self._segments = segments(raw)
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
            blocks = getattr(neo.io, WHOLE_FILE_READERS[path.suffix.lower()])(str(path)).read()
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
