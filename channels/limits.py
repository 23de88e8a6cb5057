"""The least and the most that a source may bring. Each is well above what amplifiers and archives hold."""

LOWEST_RATE_HZ = 100.0
MOST_CHANNELS = 2048
HIGHEST_RATE_HZ = 100_000.0
MOST_HEADER_BYTES = 4 * 2**20
MOST_UNPACKED_BYTES = 2 * 2**30
"""For the formats that cannot be read piece by piece."""
LONGEST_SPAN_S = 366 * 86_400.0


def rate_problem(rate_hz: float) -> str | None:
    """The end of a sentence about a source whose rate the detectors cannot work with."""
    if rate_hz < LOWEST_RATE_HZ:
        return (
            f"holds no usable EEG: its rate is {rate_hz:.4g} Hz, and detection needs {LOWEST_RATE_HZ:g} Hz or more. "
            "If that rate is wrong, give the true one with --rate."
        )
    if not rate_hz <= HIGHEST_RATE_HZ:
        return (
            f"has a rate of {rate_hz:g} Hz, and the limit is {HIGHEST_RATE_HZ:g} Hz. "
            "If that rate is wrong, give the true one with --rate."
        )
    return None


def count_problem(channels: int) -> str | None:
    """The end of a sentence about a source with too many channels."""
    if channels > MOST_CHANNELS:
        return f"has {channels} channels, and the limit is {MOST_CHANNELS}. Export fewer."
    return None
