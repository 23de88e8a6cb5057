import numpy as np
import pytest

from ictalwatch import Pipeline, PipelineSettings, Scores, scan
from ictalwatch.replay.scalp import ELECTRODES
from ictalwatch.replay.synthetic import synthetic_patient
from tests.conftest import RELEASED_MODEL

EEG_UV = synthetic_patient(100, seizures=[(40, 50)], artefacts=False).read(0, 100)
TIMES_S = np.arange(len(EEG_UV))[:, None] / 256
NOISE_UV = np.random.default_rng(0).normal(0, 1, EEG_UV.shape)
LINES_UV = 80 * np.sin(2 * np.pi * 50 * TIMES_S) + 12 * np.sin(2 * np.pi * 16.7 * TIMES_S)
WITHOUT_EEG = {
    "a second of a seizure again and again": ("frozen", np.resize(EEG_UV[60 * 256 : 61 * 256], EEG_UV.shape)),
    "faint noise": ("no_eeg", NOISE_UV),
    "a loose headband": ("no_eeg", 1.5 * NOISE_UV + LINES_UV * np.linspace(0.6, 1.3, 19)),
    "a calibration wave": ("no_eeg", NOISE_UV + 100 * np.sin(2 * np.pi * 3.01 * TIMES_S) * np.linspace(-1, 1, 19)),
}


class SureAfterSixSeconds:
    def __init__(self, channels):
        self.scores = Scores(1.0, np.ones(len(channels), np.float32))

    def update(self, buffer, usable):
        return self.scores if buffer.filled >= 6 * 256 else None

    def restart(self):
        pass


@pytest.mark.parametrize("case", WITHOUT_EEG)
@pytest.mark.parametrize(
    "choice",
    [{}, {"model": RELEASED_MODEL}, {"detector": "cnn"}, {"lead": "sure", "extra": {"sure": SureAfterSixSeconds}}],
    ids=["shipped", "released", "cnn method", "always sure"],
)
def test_no_seizure_starts_without_eeg_and_the_scan_says_why(case, choice):
    cause, samples_uv = WITHOUT_EEG[case]
    result = scan(samples_uv[: 60 * 256], rate_hz=256, labels=ELECTRODES, **choice)
    assert result.verdict == "NOT JUDGED"
    assert result.to_json()["not_judged_s"][cause] > 45
    assert result.warnings[0].startswith("Not judged for")


def test_a_seizure_on_the_last_channel_with_eeg_still_raises_the_alarm():
    samples_uv = np.column_stack([EEG_UV[:, 7] - EEG_UV[:, 12], NOISE_UV[:, :3]])
    settings = PipelineSettings(lead="sure")
    steps = Pipeline(["T7-P7", "T8-P8", "C3-P3", "C4-P4"], 256, settings, extra={"sure": SureAfterSixSeconds}).push(
        samples_uv
    )
    assert {step.state for step in steps[20:]} == {"seizure"}


def test_a_long_loop_is_blind_unless_the_source_is_a_player():
    samples_uv = np.resize(EEG_UV[: 35 * 256], (60 * 256, 19))
    live, player = Pipeline(ELECTRODES, 256), Pipeline(ELECTRODES, 256)
    player.sight.may_loop = True
    assert {(step.state, step.blindness) for step in live.push(samples_uv)[76:]} == {("blind", "frozen")}
    assert {(step.state, step.blindness) for step in player.push(samples_uv)[76:]} == {("monitoring", None)}
