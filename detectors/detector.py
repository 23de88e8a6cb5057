"""What the pipeline asks of a detector."""

from collections.abc import Callable
from typing import Protocol

from ..arrays import Flags
from .results import Scores
from .signal.ring import RingBuffer


class Detector(Protocol):
    def update(self, buffer: RingBuffer, usable: Flags) -> Scores | None:
        """Judges the step that has just been written. None means that there is too little signal yet.

        `buffer` holds the last 10 s in µV at 256 Hz, and `usable` has a flag for each of its channels.
        """

    def restart(self) -> None:
        """The signal had a gap: forget the windows, and keep any baseline."""


DetectorFactory = Callable[[tuple[str, ...]], Detector]
"""Makes a detector for channels of these names."""
