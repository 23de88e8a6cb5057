import numpy as np
import pytest
from scipy import signal

from ictalwatch.detectors.signal.biquads import butterworth, notch


@pytest.mark.parametrize("rate_hz", [160, 256, 487.5, 16384])
def test_the_sections_respond_as_scipys_do(rate_hz):
    for ours, theirs in (
        (butterworth(6, 70, rate_hz), signal.butter(6, 70, fs=rate_hz, output="sos")),
        (butterworth(2, 0.5, rate_hz, high_pass=True), signal.butter(2, 0.5, "high", fs=rate_hz, output="sos")),
        ([notch(50, 12, rate_hz)], [np.concatenate(signal.iirnotch(50, 12, fs=rate_hz))]),
    ):
        hz = np.geomspace(0.05, 79, 200)
        responses = [signal.freqz_sos(np.array(sections), hz, fs=rate_hz)[1] for sections in (ours, theirs)]
        np.testing.assert_allclose(*responses, atol=1e-6)
