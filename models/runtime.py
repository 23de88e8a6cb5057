"""Runs an exported network in LiteRT, without TensorFlow."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..errors import IctalwatchError
from .modelfile import Model

_first_use = threading.Lock()


@contextmanager
def _without_greeting() -> Iterator[None]:
    """LiteRT's C++ announces its delegate on standard error once in each process, and has no switch for that."""
    try:
        kept = os.dup(2) if _first_use.acquire(blocking=False) else None
    except OSError:  # A windowed program may have no standard error.
        kept = None
    if kept is None:
        yield
        return
    try:
        with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)


def _open(model: Model, shape: tuple[int, ...]) -> tuple[Any, int, int]:
    """An interpreter for inputs of this shape, and the indices of its input and its output."""
    from ai_edge_litert.interpreter import Interpreter  # The light profile never loads it.

    try:
        interpreter = Interpreter(model_content=model.network, num_threads=1)
        first, last = interpreter.get_input_details()[0]["index"], interpreter.get_output_details()[0]["index"]
        interpreter.resize_tensor_input(first, shape, strict=True)
        with _without_greeting():
            interpreter.allocate_tensors()
    except (ValueError, RuntimeError) as error:
        raise IctalwatchError(
            f'The network of the model "{model.card.name}" cannot run ({error}). Train or copy the model again.'
        ) from error
    return interpreter, first, last


class WindowNetwork:
    """A depth network, which has no memory and judges each channel by itself."""

    def __init__(self, model: Model, channels: int) -> None:
        self._rows = np.zeros((channels, model.card.inputs.window_samples), np.float32)
        self._interpreter, self._input, self._output = _open(model, self._rows.shape)
        self.slots = self.score(self._rows.T).shape[1] - 1

    def score(self, window_uv: Floats) -> Floats:
        """From (window samples, channels) to each channel's probability of an event, then of a discharge by slot."""
        self._rows[:] = window_uv.T
        self._interpreter.set_tensor(self._input, self._rows)
        self._interpreter.invoke()
        return np.asarray(self._interpreter.get_tensor(self._output))


class Network:
    """One patient's instance of a network, with its memory.

    Every exported network takes a row for each channel, [window in µV, state, trust], and gives a row back,
    [the channel's probability, the overall probability, next state].
    """

    def __init__(self, model: Model, channels: int) -> None:
        inputs = model.card.inputs
        self._rows = np.zeros((channels, inputs.window_samples + inputs.state_size + 1), np.float32)
        self._window = self._rows[:, : inputs.window_samples].T
        self._state = self._rows[:, inputs.window_samples : -1]
        self._trust = self._rows[:, -1]
        self._interpreter, self._input, self._output = _open(model, self._rows.shape)

    def step(self, window_uv: Floats, trust: ArrayLike) -> tuple[float, Floats]:
        """Takes (window samples, channels) and each channel's weight. Returns the probability overall, and of each."""
        self._window[:] = window_uv
        self._trust[:] = trust
        self._interpreter.set_tensor(self._input, self._rows)
        self._interpreter.invoke()
        rows = self._interpreter.get_tensor(self._output)
        self._state[:] = rows[:, 2:]
        return float(rows[0, 1]), rows[:, 0].copy()

    def forget(self) -> None:
        self._state[:] = 0
