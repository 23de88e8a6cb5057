"""A recording played over LSL to a daemon of its own, whose journal is thrown away and who notifies nobody."""

import math
import secrets
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from ..detectors.settings import Profile
from ..recordings.signals import Recording
from ..streamer.config import BedConfig, DaemonConfig
from ..streamer.daemon import Daemon
from ..streamer.protocol.messages import Alert
from .mice import SEIZURES, synthetic_cage
from .player import Player
from .synthetic import synthetic_patient

DEMO_BED, DEMO_CAGE = "demo", "cage"
DEMO_STORY_S = 120.0
"""By then the demo's patient has blinked, chewed, had a seizure and recovered."""
_SEIZURE_EVERY_S = 360.0


def demo_patient() -> Recording:
    return synthetic_patient(math.inf, seizures=[(35.0 + _SEIZURE_EVERY_S * count, 40.0) for count in range(1000)])


def demo_cage() -> Recording:
    rounds_s = (DEMO_STORY_S * count for count in range(1000))
    seizures = [seizure._replace(onset_s=seizure.onset_s + start_s) for start_s in rounds_s for seizure in SEIZURES]
    return synthetic_cage(math.inf, seizures=seizures)


class Rehearsal:
    """A context manager. The daemon knows nothing of the recording but what LSL tells it.

    In the depth profile each channel is another animal.
    """

    def __init__(
        self,
        recording: Recording,
        bed: str,
        speed: float = 1.0,
        on_alert: Callable[[Alert], None] | None = None,
        *,
        loop: bool = False,
        profile: Profile = "full",
    ) -> None:
        # With a source_id of its own, it is never taken for another stream of the same name.
        source_id = f"ictalwatch-{secrets.token_hex(8)}"
        self.player = Player(recording, bed, speed=speed, loop=loop, wait=True, source_id=source_id)
        self._on_alert, self._profile = on_alert, profile
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self.state_dir = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="ictalwatch-rehearsal-")))
            stack.enter_context(self.player)
            bed = BedConfig(
                stream=self.player.name,
                source_id=self.player.source_id,
                profile=self._profile,
                each_channel=self._profile == "depth",
            )
            self.daemon = stack.enter_context(
                Daemon(DaemonConfig(beds=(bed,), state_dir=self.state_dir), self._pass_on)
            )
            # Other monitors then drop the bed, rather than sound for a daemon that has gone.
            stack.callback(self._take_off)
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    @property
    def judged_s(self) -> float:
        """How far every bed has come, which on a busy computer is less far than the player."""
        return min((bed.status.signal_s for bed in self.daemon.ward.beds.values()), default=0.0)

    def _take_off(self) -> None:
        for name in self.daemon.ward.beds:
            self.daemon.ward.remove(name, "the end of the replay")

    def _pass_on(self, alert: Alert) -> None:
        if self._on_alert is not None and alert.kind not in ("removed", "stopped"):
            self._on_alert(alert)
