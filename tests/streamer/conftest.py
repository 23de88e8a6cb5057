from contextlib import ExitStack

import pytest

from tests.streamer.rig import Amplifier, Loudness


@pytest.fixture(scope="module")
def loudness_decides():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("ictalwatch.detectors.model_kinds.CnnDetector", Loudness)
        yield


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def make_bench(tmp_path, cleanup, loudness_decides):
    from tests.streamer.bench import Bench

    def make(**settings):
        bench = Bench(tmp_path, **settings)
        cleanup.callback(bench.close)
        return bench

    return make


@pytest.fixture
def bench(make_bench):
    return make_bench()


@pytest.fixture
def plug_in(cleanup):
    def make(name, **settings):
        amplifier = Amplifier(name, **settings)
        cleanup.callback(amplifier.close)
        return amplifier

    return make
