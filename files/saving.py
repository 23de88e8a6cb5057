"""The one way to write a file that somebody may have already."""

import uuid
from pathlib import Path

from ..errors import IctalwatchError


def write_whole(path: Path, content: bytes, mode: int = 0o666) -> None:
    """Replaces `path` in one step, so that an interrupted run leaves the old file rather than half of the new."""
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.touch(mode)
            partial.write_bytes(content)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise IctalwatchError(
            f"Cannot write {path}: {error.strerror}. Close it if another program has it open, or choose another folder."
        ) from None
