"""The recent past of the signal."""

import numpy as np

from ...arrays import Floats


class RingBuffer:
    """Holds the last `capacity` samples. Each is stored twice, so that any window is one contiguous view."""

    def __init__(self, capacity: int, channels: int) -> None:
        self.capacity = capacity
        self.filled = 0
        """How many samples are real. Before them, a window holds zeros."""
        self._samples = np.zeros((2 * capacity, channels), np.float32)
        self._head = 0

    def write(self, samples: Floats) -> None:
        """Appends (samples, channels)."""
        samples = samples[-self.capacity :]
        count, head, capacity = len(samples), self._head, self.capacity
        before_wrap = min(count, capacity - head)
        self._samples[head : head + count] = samples
        self._samples[head + capacity : head + capacity + before_wrap] = samples[:before_wrap]
        if before_wrap < count:
            self._samples[: count - before_wrap] = samples[before_wrap:]
        self._head = (head + count) % capacity
        self.filled = min(capacity, self.filled + count)

    def latest(self, count: int) -> Floats:
        """The last `count` samples, oldest first: a view that is valid until the next write."""
        if count > self.capacity:
            raise ValueError(f"A window of {count} samples does not fit in a buffer of {self.capacity}.")
        stop = self._head + self.capacity
        return self._samples[stop - count : stop]

    def clear(self) -> None:
        self._samples[:] = 0
        self.filled = 0
