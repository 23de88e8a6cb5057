"""The shared secret that tells our messages from anybody else's, since LSL has no authentication."""

import hmac
import os
import re
import secrets
import tempfile
from pathlib import Path

import platformdirs

from ...errors import IctalwatchError

KEY_VARIABLE = "ICTALWATCH_KEY_FILE"
_FORMAT = "ictalwatch-key-1"
_SIGNATURE_START = b',"sig":"'
_SIGNATURE_BYTES = len(_SIGNATURE_START) + 64 + len(b'"}')


class Key:
    """Signs a JSON object by adding `sig`, the HMAC-SHA256 of its bytes without that last member."""

    def __init__(self, secret: bytes) -> None:
        self._keyed = hmac.new(secret, digestmod="sha256")

    def sign(self, outlet: str, message: bytes) -> bytes:
        # With the outlet's name in the digest, a message copied from one outlet to another no longer verifies.
        digest = self._keyed.copy()
        digest.update(outlet.encode() + b"\n" + message)
        return message[:-1] + _SIGNATURE_START + digest.hexdigest().encode() + b'"}'

    def verifies(self, outlet: str, signed: bytes) -> bool:
        return hmac.compare_digest(signed, self.sign(outlet, signed[:-_SIGNATURE_BYTES] + b"}"))


def key_path(state_dir: Path | None = None) -> Path:
    """The user's key, or the one in `state_dir` if it has its own, as it does under an account without a home."""
    if named := os.environ.get(KEY_VARIABLE):
        return Path(named)
    if state_dir is not None and os.access(state_dir / "key", os.R_OK):
        return state_dir / "key"
    return platformdirs.user_config_path("ictalwatch", appauthor=False) / "key"


def load_key(state_dir: Path | None = None) -> Key:
    """Reads the key, and makes it on first use."""
    path = key_path(state_dir)
    try:
        if not path.exists():
            _create(path)
    except OSError as error:
        if state_dir is None or os.environ.get(KEY_VARIABLE):
            raise IctalwatchError(
                f"The key {path} cannot be made: {error.strerror}. Set {KEY_VARIABLE} to a file that you can write."
            ) from None
        path = state_dir / "key"
        _create(path)
    if os.name == "posix" and path.stat().st_mode & 0o077:
        raise IctalwatchError(f"Other accounts can read the key, and so silence alarms. Run: chmod 600 {path}")
    found = re.fullmatch(rf"{_FORMAT} ([0-9a-f]{{64}})", path.read_text("utf-8-sig", errors="replace").strip())
    if not found:
        raise IctalwatchError(f"{path} is not an ictalwatch key. Copy it again, or delete it to have a new one made.")
    return Key(bytes.fromhex(found[1]))


def _create(path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
    descriptor, draft = tempfile.mkstemp(dir=path.parent)
    try:
        with os.fdopen(descriptor, "w") as file:
            file.write(f"{_FORMAT} {secrets.token_hex(32)}\n")
            file.flush()
            os.fsync(descriptor)
        # A link never replaces, so a daemon and a monitor that start together end up with the same key.
        os.link(draft, path)
    except FileExistsError:
        pass
    finally:
        Path(draft).unlink()
