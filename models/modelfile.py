"""A model file: a zip of the card, the weights, the `bandpower` rule and, for a Keras network, its export to LiteRT.

Format 2 added the `rhythm` network, which runs from its weights, band rules that are free of size, the rule for
a sustained score, and depth models. In format 3 the `rhythm` network has a third head, for newborns.
"""

import hashlib
import io
import json
import zipfile
import zlib
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from ..arrays import Floats
from ..errors import IctalwatchError
from ..files.saving import write_whole
from .bandrule import BandRule
from .card import FORMAT_VERSION, Card

SHIPPED_MODEL = Path(__file__).with_name("default.ictal")
SHIPPED_DEPTH_MODEL = Path(__file__).with_name("depth.ictal")
_LARGEST_PART_BYTES = 256 * 2**20
_PARTS = ("card.json", "network.tflite", "weights.npz", "bandpower.json")


@dataclass(frozen=True)
class Model:
    card: Card
    network: bytes
    """For LiteRT. Empty for a `rhythm` network."""
    weights: bytes
    """NumPy arrays, from which training can go on."""
    band_rule: BandRule

    def __hash__(self) -> int:
        return hash(self.id)

    @cached_property
    def id(self) -> str:
        """The name, and a digest of all that decides an alarm."""
        rules = self.card.model_dump_json(include={"calibration", "band_weight"}, exclude_none=True)
        rules += self.band_rule.model_dump_json(exclude_defaults=True)
        return f"{self.card.name}-{hashlib.sha256((self.network or self.weights) + rules.encode()).hexdigest()[:12]}"

    @cached_property
    def arrays(self) -> dict[str, Floats]:
        with np.load(io.BytesIO(self.weights), allow_pickle=False) as arrays:
            return dict(arrays)


def save_model(model: Model, path: Path) -> None:
    card, rule = model.card.model_dump_json(indent=1).encode(), model.band_rule.model_dump_json().encode()
    parts = (card, model.network, model.weights, rule)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in zip(_PARTS, parts, strict=True):
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    write_whole(path, packed.getvalue())


def load_model(path: Path | None = None) -> Model:
    """None is the shipped model. Beds that use the same file share one copy."""
    path = Path(path or SHIPPED_MODEL)
    if not path.is_file():
        raise IctalwatchError(
            f"There is no model file at {path}. Give a file that `ictalwatch train` wrote, or use the shipped model."
        )
    status = path.stat()
    return _read(path.absolute(), (status.st_mtime_ns, status.st_size))


def load_model_for(path: Path | None, depth: bool) -> Model:
    """A model that suits the profile. None is the one that is shipped for it."""
    model = load_model(path or (SHIPPED_DEPTH_MODEL if depth else None))
    if depth and model.card.profile != "depth":
        raise IctalwatchError(
            f"{path} is a model for the scalp. Leave it out, or train one with `ictalwatch train --profile depth`."
        )
    if model.card.profile == "depth" and not depth:
        raise IctalwatchError(f"{path} is a model for depth electrodes. Use it with --profile depth.")
    return model


@lru_cache(maxsize=16)
def _read(path: Path, _edition: tuple[int, int]) -> Model:
    try:
        with zipfile.ZipFile(path) as archive:
            if any(part.file_size > _LARGEST_PART_BYTES for part in archive.infolist()):
                raise ValueError("a part of it is larger than any model")
            version = json.loads(archive.read("card.json"))["format_version"]
            if version > FORMAT_VERSION:
                raise IctalwatchError(
                    f"{path} has model format {version}, and this ictalwatch reads up to {FORMAT_VERSION}. Upgrade it."
                )
            card, network, weights, rule = (archive.read(name) for name in _PARTS)
        return Model(Card.model_validate_json(card), network, weights, BandRule.model_validate_json(rule))
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, RuntimeError) as error:
        cause = error.errors()[0]["msg"] if isinstance(error, ValidationError) else error
        raise IctalwatchError(
            f"{path} is not an ictalwatch model, or is damaged ({cause}). Give a file that `ictalwatch train` wrote."
        ) from error
