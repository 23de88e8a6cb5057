from dataclasses import replace

import pytest

from ictalwatch.detectors.pipeline import warm_up
from ictalwatch.detectors.settings import PipelineSettings
from ictalwatch.errors import IctalwatchError
from ictalwatch.models.card import SENSITIVITIES, Calibration
from ictalwatch.models.modelfile import SHIPPED_MODEL, load_model, save_model
from tests.conftest import RELEASED_MODEL


def saved(tmp_path, path=None, parts=None, **changes):
    model = load_model(path)
    save_model(replace(model, **parts or {}, card=model.card.model_copy(update=changes)), tmp_path / "mine.ictal")
    return tmp_path / "mine.ictal"


def test_a_saved_model_comes_back_whole_and_its_identity_follows_its_thresholds(tmp_path):
    again = load_model(saved(tmp_path))
    assert (again.card, again.weights, again.id) == (load_model().card, load_model().weights, load_model().id)
    assert load_model(saved(tmp_path, calibration=Calibration.around(0.123, 3))).id != again.id


def test_each_higher_sensitivity_has_a_lower_threshold():
    for calibration in (load_model().card.calibration, load_model().band_rule.calibration):
        thresholds = [calibration.threshold(value) for value in SENSITIVITIES]
        assert thresholds == sorted(set(thresholds), reverse=True)


@pytest.mark.parametrize(
    "content", [b"", b"not a zip", SHIPPED_MODEL.read_bytes()[:5000]], ids=["empty", "text", "cut"]
)
def test_a_file_that_is_no_model_is_refused_by_name(tmp_path, content):
    (tmp_path / "bad.ictal").write_bytes(content)
    with pytest.raises(IctalwatchError, match=r"bad\.ictal is not an ictalwatch model"):
        load_model(tmp_path / "bad.ictal")


def test_a_missing_a_newer_and_an_unrunnable_model_each_say_so(tmp_path):
    with pytest.raises(IctalwatchError, match="no model file"):
        load_model(tmp_path / "absent")
    with pytest.raises(IctalwatchError, match="format 99"):
        load_model(saved(tmp_path, format_version=99))
    with pytest.raises(IctalwatchError, match="cannot run"):
        warm_up(PipelineSettings(model=saved(tmp_path, RELEASED_MODEL, {"network": b"rubbish"})))


@pytest.mark.parametrize(
    "weights", [b"", b"rubbish", load_model().weights[:999], load_model(RELEASED_MODEL).weights], ids=len
)
def test_weights_that_do_not_fit_their_card_are_refused(tmp_path, weights):
    with pytest.raises(IctalwatchError, match="cannot run"):
        warm_up(PipelineSettings(model=saved(tmp_path, parts={"weights": weights})))
