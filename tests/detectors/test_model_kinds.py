from pkgutil import resolve_name

import pytest

from ictalwatch.detectors.model_kinds import MODEL_KINDS, kind_of
from ictalwatch.errors import IctalwatchError


@pytest.mark.parametrize(
    ("profile", "architecture", "name"),
    [("scalp", "rhythm", "rhythm"), ("scalp", "original", "exported"), ("depth", "original", "depth")],
)
def test_the_profile_and_the_architecture_choose_the_kind(profile, architecture, name):
    assert kind_of(profile, architecture).name == name


@pytest.mark.parametrize(("profile", "architecture"), [("scalp", "pooled"), ("depth", "rhythm"), ("scalp", "resnet")])
def test_an_architecture_that_the_profile_does_not_have_is_refused(profile, architecture):
    with pytest.raises(IctalwatchError, match=f'No {profile} model has the architecture "{architecture}"'):
        kind_of(profile, architecture)


def test_each_kind_names_a_trainer_that_exists():
    pytest.importorskip("tensorflow")
    assert all(callable(resolve_name(f"ictalwatch.training.{kind.trainer}")) for kind in MODEL_KINDS)
