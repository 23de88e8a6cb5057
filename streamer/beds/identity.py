"""Which stream a bed may connect to. Any stream but its own could be another patient's."""

import threading
from collections import deque
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ..config import BedConfig
from ..experiment.sharing import may_share
from ..lsl.discovery import Stream, StreamQuery, absence_text, ambiguity_text


class Pick(NamedTuple):
    stream: Stream | None
    cause: str = ""
    text: str = ""
    candidates: tuple[Stream, ...] = ()


class Claims:
    """Which bed of this daemon has, or last had, which stream. Beds with different channels may have the same one."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._configs: dict[str, BedConfig] = {}
        self._streams: dict[str, Stream] = {}
        self._columns: dict[str, frozenset[int]] = {}
        self._neighbours: dict[str, set[str]] = {}
        """The beds with which each has shared its stream, and so expects to share the next."""

    def enrol(self, config: BedConfig) -> None:
        self._configs[config.bed] = config

    def claim(self, bed: str, stream: Stream, columns: Collection[int] = ()) -> bool:
        """`columns` are the bed's EEG channels, if the stream's header is at hand."""
        with self._lock:
            if self._holder(bed, stream, columns):
                return False
            self._streams[bed], self._columns[bed] = stream, frozenset(columns)
            self._neighbours[bed] = {other for other, held in self._streams.items() if held == stream} - {bed}
            for other in self._neighbours[bed]:
                self._neighbours[other].add(bed)
            return True

    def holder(self, bed: str, stream: Stream, columns: Collection[int] = ()) -> str | None:
        """The bed that is in the way."""
        with self._lock:
            return self._holder(bed, stream, columns)

    def release(self, bed: str) -> None:
        with self._lock:
            self._streams.pop(bed, None)
            self._neighbours.pop(bed, None)

    def of_others(self, bed: str) -> dict[str, Stream]:
        """Those whose stream cannot be this bed's too."""
        with self._lock:
            neighbours = self._neighbours.get(bed)
            return {
                other: stream
                for other, stream in self._streams.items()
                if other != bed and not (self._may_share(bed, other) if neighbours is None else other in neighbours)
            }

    def _holder(self, bed: str, stream: Stream, columns: Collection[int]) -> str | None:
        for other, held in self._streams.items():
            if other != bed and held == stream:  # noqa: SIM102
                if not (self._may_share(bed, other) and self._columns[other].isdisjoint(columns)):
                    return other
        return None

    def _may_share(self, bed: str, other: str) -> bool:
        return bed in self._configs and other in self._configs and may_share(self._configs[bed], self._configs[other])


class Identity:
    """Remembers a bed's source, and whether it ever had a look-alike."""

    def __init__(self, bed: str, query: StreamQuery, claims: Claims) -> None:
        self._bed, self._query, self._claims = bed, query, claims
        self.own: Stream | None = None
        self.chosen_uid = ""
        """A person's answer, which overrides every doubt."""
        self.doubt = ""
        """Why `own` may be the wrong patient's: it was taken as the only stream that fits, and it is not."""
        self._was_chosen = False
        self._former_uids: deque[str] = deque(maxlen=16)
        self._had_twin = False
        self._id_is_shared = False
        self._was_given_a_uid = False

    def take(self, stream: Stream, columns: Collection[int] = ()) -> bool:
        if not self._claims.claim(self._bed, stream, columns):
            return False
        if self.own is not None and self.own != stream:
            self._former_uids.append(self.own.uid)
        if stream.uid == self.chosen_uid:
            self._was_chosen, self.doubt = True, ""
        self._was_given_a_uid |= stream.uid == self._query.stream
        self.own, self.chosen_uid = stream, ""
        return True

    def refusal(self, stream: Stream, columns: Collection[int] = ()) -> Pick:
        holder = self._claims.holder(self._bed, stream, columns)
        text = f'The stream "{stream.name}" is being watched as "{holder}" already.'
        return Pick(None, "taken", f"{text} Beds can share a stream only if none of their channels overlap.")

    def forget(self) -> None:
        """For a new patient, whatever single stream fits is the right one."""
        self.own, self._had_twin, self._id_is_shared = None, False, False
        self._was_chosen, self.doubt = False, ""
        self._claims.release(self._bed)

    def memory(self) -> dict[str, Any] | None:
        """For `recall`, after a crash."""
        own = self.own
        if own is None:
            return None
        doubts = {"had_twin": self._had_twin, "id_is_shared": self._id_is_shared, "former": [*self._former_uids]}
        return {"query": str(self._query), "own": vars(own) | {"info": None}, **doubts}

    def recall(self, memory: dict[str, Any] | None) -> None:
        if memory and memory["query"] == str(self._query) and self.take(Stream(**memory["own"])):
            self._had_twin, self._id_is_shared = memory["had_twin"], memory["id_is_shared"]
            self._former_uids.extend(memory.get("former", ()))
            self._was_given_a_uid |= self._query.stream in self._former_uids

    def observe(self, streams: Sequence[Stream]) -> None:
        """Call it while samples flow: whatever looks the same, and is on the air now, is somebody else."""
        own = self.own
        if own is None:
            return
        others = [stream for stream in streams if stream.uid not in (own.uid, *self._former_uids)]
        for stream in filter(self._looks_the_same, others):
            self._had_twin = True
            self._id_is_shared |= stream.source_id == own.source_id
        if not (self.doubt or self._was_chosen) and any(each != own for each in self._query.matches([own, *others])):
            self.doubt = (
                f"A second stream {self._query} has appeared, and this bed keeps to the first. "
                "Check that it shows the right patient."
            )

    def choices(self, streams: Sequence[Stream]) -> list[Stream]:
        """What a person may choose from."""
        taken = {stream.uid for stream in self._claims.of_others(self._bed).values()}
        fitting = dict.fromkeys([*filter(self._could_succeed, streams), *self._query.matches(streams)])
        return [stream for stream in fitting if stream.uid not in taken]

    def pick(self, streams: Sequence[Stream], *, is_silent: bool = False) -> Pick:
        """`is_silent` says that the bed's own stream sends nothing, though it may be listed."""
        others = self._claims.of_others(self._bed)
        taken = {stream.uid for stream in others.values()}
        for stream in streams:
            if stream.uid == self.chosen_uid and stream.uid not in taken:
                return Pick(stream)
        matches = self._query.matches(streams)
        free = [stream for stream in matches if stream.uid not in taken]
        if self.own is not None:
            return self._pick_again(self.own, streams, free, list(others.values()), is_silent)
        if len(matches) > 1 and free:
            text = f"{ambiguity_text(matches)} Answer at a monitor, or with `ictalwatch bed choose UID`."
            return Pick(None, "ambiguous", text, tuple(free))
        if matches and not free:
            return self.refusal(matches[0])
        return Pick(free[0]) if free else Pick(None, "absent", absence_text(self._query, streams))

    def _pick_again(
        self, own: Stream, streams: Sequence[Stream], free: list[Stream], others: list[Stream], is_silent: bool
    ) -> Pick:
        taken = {own.uid, *(stream.uid for stream in others)}
        alike = [stream for stream in streams if self._could_succeed(stream) and stream.uid not in taken]
        if own in streams:
            # Two streams on the air at once may be two patients, even if one of them is silent.
            if is_silent and (new := [each for each in alike if each.uid not in self._former_uids]):
                return _question("Its stream is silent, and another like it", new)
            return Pick(streams[streams.index(own)])
        rivals = [stream for stream in others if self._looks_the_same(stream)]
        # One that the bed has left is a dead outlet, or was the wrong patient.
        heirs = [each for each in alike if self._query.matches([each]) and each.uid not in self._former_uids]
        same_id = [stream for stream in heirs if stream.source_id == own.source_id]
        id_is_unique = not self._id_is_shared and all(rival.source_id != own.source_id for rival in rivals)
        if own.source_id and id_is_unique and len(same_id) == 1:
            return Pick(same_id[0])
        if len(heirs) == 1 and not self._had_twin and not rivals:
            return Pick(heirs[0])
        if candidates := list(dict.fromkeys(alike + free)):
            return _question("Its stream has gone, and what is on the air", candidates)
        return Pick(None, "closed", f'The stream "{own.name}" has gone. It is picked up when it returns.')

    def _could_succeed(self, stream: Stream) -> bool:
        """A uid lasts only until its source restarts, so a bed that was given one may be offered what follows."""
        query = replace(self._query, stream="") if self._was_given_a_uid else self._query
        return self._looks_the_same(stream) and bool(query.matches([stream]))

    def _looks_the_same(self, stream: Stream) -> bool:
        own = self.own
        return (
            own is not None
            and stream.numeric
            and (stream.name, stream.host, stream.type) == (own.name, own.host, own.type)
        )


def _question(what: str, candidates: list[Stream]) -> Pick:
    listed = "; ".join(map(str, candidates[:8]))
    text = f"{what} could be another patient's: {listed}. Confirm with `ictalwatch bed choose UID`."
    return Pick(None, "ambiguous", text, tuple(candidates))
