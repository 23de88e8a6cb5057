"""A model of format 3. It must open in every later release, so never write it again."""

from pathlib import Path

from ictalwatch import scan, synthetic_patient
from ictalwatch.models.modelfile import load_model

STORED = Path(__file__).with_name("3") / "model.ictal"


def test_it_keeps_its_identity_and_alarms_as_it_did():
    assert load_model(STORED).id == "default-248243a368a0"
    (event,) = scan(synthetic_patient(100), model=STORED).events
    assert (event.raised_s, event.side, event.region) == (44.5, "left", "temporal")


def test_a_model_of_format_2_keeps_its_identity():
    assert load_model(STORED.parent.with_name("2") / "model.ictal").id == "default-25e9d2b9465d"
