import pytest

from benchmarks.artefacts import ARTEFACTS, steps_during


@pytest.mark.parametrize("name", ARTEFACTS)
def test_two_minutes_of_it_are_judged_and_raise_no_alarm(name):
    assert {step.state for step in steps_during(name)} == {"monitoring"}
