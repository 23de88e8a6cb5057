"""Plain spike trains, drawn in a third way, apart from both the training's and the synthetic mice's."""

import numpy as np
from scipy import signal


def background(seconds, rate_hz=1000, size_uv=50.0, seed=0):
    white = np.random.default_rng(seed).standard_normal(round(seconds * rate_hz))
    wave = signal.lfilter([1], [1, -np.exp(-2 * np.pi * 4 / rate_hz)], white)
    return wave / wave.std() * size_uv


def spikes(seconds, moments_s, rate_hz=1000, height_uv=700.0):
    """Triangles 40 ms wide, each with a half sine of the other sign after it."""
    lag_s = np.arange(round(seconds * rate_hz)) / rate_hz - np.asarray(moments_s, float)[:, None]
    slow = np.sin(np.pi * np.clip((lag_s - 0.02) / 0.12, 0, 1))
    return height_uv * (np.maximum(1 - np.abs(lag_s) / 0.02, 0) - 0.3 * slow).sum(axis=0)


def train(start_s, length_s, hz=5.0):
    return np.arange(start_s, start_s + length_s + 1e-6, 1 / hz)
