"""Guards for files that are read whole, or by another's library."""

import gzip
import re
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...channels.limits import MOST_UNPACKED_BYTES
from ...errors import IctalwatchError, require_extra
from ..source import FormatError

_BEST_DEFLATE_RATIO = 1032
_MAT_COMPRESSED = 15


def check_unpacked(size_bytes: int) -> None:
    if size_bytes > MOST_UNPACKED_BYTES:
        raise FormatError(
            f"unpacks to over {MOST_UNPACKED_BYTES >> 30} GB, the limit for a format that is read whole. "
            "Split it, or export it as EDF, which may be of any length."
        )


def is_gzip(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


def check_gzip(path: Path) -> None:
    """Counts what a gzip file holds without keeping any of it, unless the file is too small to pass the limit."""
    if path.stat().st_size * _BEST_DEFLATE_RATIO <= MOST_UNPACKED_BYTES:
        return
    size = 0
    with blaming_the_file("gzip"), gzip.open(path) as file:
        while piece := file.read(2**22):
            check_unpacked(size := size + len(piece))


def is_hdf5(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(520)
    return b"\x89HDF" in (head[:4], head[512:516])


def check_mat(path: Path) -> None:
    """Adds up the sizes that a MATLAB file declares for its variables."""
    check_unpacked(path.stat().st_size)
    if is_hdf5(path):
        return _check_hdf5(path)
    total = 0
    with path.open("rb") as file:
        order = {b"IM": "<", b"MI": ">"}.get(file.read(128)[126:])
        while order and len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(f"{order}II", tag)
            following = file.tell() + size
            if kind == _MAT_COMPRESSED:
                with blaming_the_file("MATLAB"):
                    size = struct.unpack(f"{order}II", zlib.decompressobj().decompress(file.read(1024), 8))[1]
            check_unpacked(total := total + size)
            if not size:
                break
            file.seek(following)


def _check_hdf5(path: Path) -> None:
    require_extra("formats", "Reading MATLAB 7.3 files", "pymatreader")
    import h5py

    sizes: list[int] = []
    with blaming_the_file("MATLAB 7.3"), h5py.File(path) as file:
        file.visititems(lambda _, entry: sizes.append(getattr(entry, "nbytes", 0)))
    check_unpacked(sum(sizes))


@contextmanager
def blaming_the_file(format_name: str) -> Iterator[None]:
    """Libraries answer a damaged file with exceptions of every kind. This makes each a message."""
    try:
        yield
    except (IctalwatchError, MemoryError, PermissionError):
        raise
    except Exception as error:
        # Advice on a library's arguments is of no use to somebody who never called it.
        text = re.sub(r"\. (Pass|Use|Set|Try)\b[^.]*\w=.*", "", " ".join(str(error).split())[:300])
        cause = text.rstrip(".") or type(error).__name__
        raise FormatError(f"cannot be read as {format_name}: {cause}.") from error
