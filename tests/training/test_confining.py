import io
from dataclasses import replace

import numpy as np

from benchmarks.artefacts import ARTEFACTS, CALM_S, RATE_HZ, calm_patient
from ictalwatch.models.modelfile import load_model, save_model
from ictalwatch.replay.scalp import ELECTRODES
from ictalwatch.replay.synthetic import synthetic_patient
from ictalwatch.review import scan
from ictalwatch.training.confining import confined
from ictalwatch.training.training_set import make_example


def test_an_adapted_model_alarms_sooner_on_the_patients_seizures_and_on_nothing_else(tmp_path):
    original = load_model()
    arrays = {name: layer.copy() for name, layer in original.arrays.items()}
    arrays["heads"][:, -1] += 7
    np.savez(packed := io.BytesIO(), **arrays)
    eager = replace(original, weights=packed.getvalue())
    known_uv = synthetic_patient(100).read(0, 100)
    example = make_example(ELECTRODES, RATE_HZ, [known_uv], 64, "patient", "stay", [(35, 75)])
    save_model(eager, tmp_path / "eager.ictal")
    save_model(confined(original, eager, [example]), tmp_path / "confined.ictal")

    def raised_s(samples_uv, name):
        model = name and tmp_path / f"{name}.ictal"
        return [event.raised_s for event in scan(samples_uv, rate_hz=RATE_HZ, labels=ELECTRODES, model=model).events]

    for artefact in ("chewing", "eyelid flutter at 3 Hz", "deep sleep"):
        samples_uv = calm_patient().copy()
        samples_uv[CALM_S * RATE_HZ :] += ARTEFACTS[artefact](np.random.default_rng(0))
        assert raised_s(samples_uv, "eager")
        assert raised_s(samples_uv, "confined") == []
    (sooner_s,), (before_s,) = (raised_s(known_uv, name) for name in ("confined", None))
    assert 35 < sooner_s < before_s
