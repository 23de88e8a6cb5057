"""Which beds a daemon should have: those of its configuration, and what people have added, changed and stopped."""

from collections.abc import Collection, Mapping
from typing import Any

from ...errors import IctalwatchError
from ..config import READING, BedConfig, BedSettings, DaemonConfig, is_within
from ..config_file import checked


class Roster:
    """Its dictionaries are replaced, never changed, so any thread may ask for its `memory`."""

    def __init__(self, config: DaemonConfig) -> None:
        self._config = config
        self._added: dict[str, dict[str, Any]] = {}
        self._readings: dict[str, dict[str, Any]] = {}
        """By bed: the reading that it was set up with, and the one that a person put in its place."""
        self._stopped: set[str] = set()

    def wanted(self) -> dict[str, BedConfig]:
        added = [checked(BedConfig, fields) for fields in self._added.values()]
        configured = [bed for bed in self._config.beds if bed.bed not in self._stopped]
        return {bed.bed: self.as_read(bed.over(self._config.defaults)) for bed in (*configured, *added)}

    def configure(self, config: DaemonConfig) -> None:
        """A bed that the configuration has gained or changed is the configuration's, whatever was done by hand."""
        before = {bed.bed: bed.model_dump() for bed in self._config.beds}
        changed = {bed.bed for bed in config.beds if before.get(bed.bed) != bed.model_dump()}
        self._config, self._stopped = config, self._stopped - changed
        self._added = {name: fields for name, fields in self._added.items() if name not in changed}

    def add(self, fields: dict[str, Any]) -> BedConfig:
        config = checked(BedConfig, fields)
        self._added = self._added | {config.bed: fields}
        return config.over(self._config.defaults)

    def forget(self, bed: str, remaining: Collection[str]) -> None:
        """A configured bed stays stopped until the next start."""
        emptied = {name for name in self.wanted() if is_within(bed, name)}
        emptied = {name for name in emptied if name == bed or not any(is_within(other, name) for other in remaining)}
        self._stopped |= emptied
        self._added = {name: fields for name, fields in self._added.items() if name not in emptied}
        self._readings = {name: reading for name, reading in self._readings.items() if name != bed}

    def forget_added(self) -> list[str]:
        names = list(self._added)
        for name in names:
            self.forget(name, ())
        return names

    def read_as(self, config: BedConfig, fields: Mapping[str, Any]) -> BedConfig:
        """What is not given goes back to what the stream's header says."""
        reading = checked(BedSettings, fields)
        original = self._readings.get(config.bed, {}).get("instead_of", _reading_of(config))
        self._readings = self._readings | {config.bed: {"instead_of": original, "use": _reading_of(reading)}}
        return config.model_copy(update={name: getattr(reading, name) for name in READING})

    def as_read(self, config: BedConfig) -> BedConfig:
        """A reading that a person chose holds until the configured one changes."""
        chosen = self._readings.get(config.bed)
        return self.read_as(config, chosen["use"]) if chosen and chosen["instead_of"] == _reading_of(config) else config

    def memory(self) -> dict[str, Any]:
        return {"added": self._added, "readings": self._readings}

    def recall(self, last_run: Mapping[str, Any]) -> list[str]:
        """Gives the beds whose settings are damaged, and are left out."""
        # Version 1 of the journal noted an added bed's settings beside the rest of that bed.
        added = last_run.get("added") or {name: bed.get("added") for name, bed in last_run["beds"].items()}
        configured = {bed.bed for bed in self._config.beds}
        damaged = []
        for name, fields in added.items():
            try:
                if fields and name not in configured:
                    self.add(fields)
            except IctalwatchError:
                damaged.append(name)
        for name, chosen in last_run.get("readings", {}).items():
            try:
                checked(BedSettings, chosen["use"])
                self._readings = self._readings | {name: {"instead_of": chosen["instead_of"], "use": chosen["use"]}}
            except (IctalwatchError, KeyError):
                damaged.append(name)
        return damaged


def _reading_of(settings: BedSettings) -> dict[str, Any]:
    return settings.model_dump(mode="json", include=set(READING))
