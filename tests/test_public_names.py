"""What programs may rely on: the one import line, the released paths, the docstrings and the checks of arguments."""

import ast
import doctest
import inspect
import re
import subprocess
import sys
from importlib import import_module

import numpy as np
import pytest

import ictalwatch
from ictalwatch import Finding, IctalwatchError, evaluate, find_labelled, scan, score_recording, synthetic_patient
from tests.conftest import ROOT
from tests.recordings.writers import write_edf

RELEASED = {
    "review": "scan Scan Finding write_report",
    "review.dataset": "find_labelled Labelled",
    "review.evaluation": "evaluate Evaluation",
    "review.scoring": "score_recording Tally",
    "replay.synthetic": "synthetic_patient",
    "detectors.pipeline": "Pipeline",
    "detectors.settings": "PipelineSettings RmsSettings",
    "detectors.results": "Step Event Scores",
    "streamer.daemon": "Daemon",
    "streamer.config": "DaemonConfig BedConfig",
    "streamer.client": "Client",
    "streamer.trends": "decode_rows",
    "errors": "IctalwatchError",
}
PUBLIC = {name: getattr(ictalwatch, name) for name in ictalwatch.__all__}
FUNCTIONS = [name for name, value in PUBLIC.items() if inspect.isfunction(value)]


@pytest.mark.parametrize("module", RELEASED)
def test_every_released_path_gives_what_the_root_gives(module):
    for name in RELEASED[module].split():
        assert getattr(import_module(f"ictalwatch.{module}"), name) is PUBLIC[name]


def test_the_manual_and_type_checkers_are_shown_the_same_names():
    table = (ROOT / "docs/python.md").read_text("utf-8").partition("## Public names")[2]
    assert set(re.findall(r"`(\w+)`", "".join(re.findall(r"(?m)^\|.*", table)))) == set(PUBLIC)
    imports = [node for node in ast.walk(ast.parse((ROOT / "__init__.py").read_bytes())) if getattr(node, "level", 0)]
    assert {alias.asname for node in imports for alias in node.names} == set(PUBLIC)
    assert re.fullmatch(r"\d+\.\d+\.\d+", ictalwatch.__version__)
    assert {*PUBLIC, "__version__"} <= set(dir(ictalwatch))


def test_importing_the_package_loads_nothing_else():
    code = "import sys, ictalwatch; print(*(m for m in sys.modules if m.startswith(('ictalwatch', 'numpy'))))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["ictalwatch"]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_docstring_gives_every_parameter_the_result_and_an_example_that_holds(name, tmp_path, monkeypatch):
    text, signature = inspect.getdoc(PUBLIC[name]), inspect.signature(PUBLIC[name])
    assert [parameter for parameter in signature.parameters if f"\n    {parameter}: " not in text] == []
    assert "Returns:" in text or signature.return_annotation is None
    monkeypatch.chdir(tmp_path)
    if "recordings" in text.partition("Example:")[2]:
        (tmp_path / "recordings").mkdir()
        write_edf(tmp_path / "recordings/night.edf", synthetic_patient(90))
        (tmp_path / "recordings/night_events.tsv").write_text("onset\tduration\teventType\n35\t40\tsz\n")
    outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, dict(PUBLIC), name, None, 0))
    assert outcome.attempted
    assert not outcome.failed


def scan_array(**arguments):
    return scan(np.random.default_rng(0).normal(0, 20, (512, 2)), **{"rate_hz": 256} | arguments)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: scan_array(profile="Full"), 'no profile "Full".*Did you mean "full"'),
        (lambda: scan_array(detector="RMS"), 'no method "RMS"'),
        (lambda: scan_array(sensitivity="high"), "sensitivity is .?high"),
        (lambda: scan_array(sensitivity=float("nan")), "sensitivity is nan"),
        (lambda: scan_array(rate_hz="256"), "rate is '256'"),
        (lambda: scan_array(model=3), "model is 3. Give a path"),
        (lambda: scan_array(rms={"z": 3}), "instance of RmsSettings"),
        (lambda: scan_array(labels="C3"), "there are 1 labels"),
        (lambda: scan_array(labels=[None, "C4"]), "Among the labels is None"),
        (lambda: scan_array(channels=2.5), "Give a list"),
        (lambda: scan_array(unit=["uV"]), "unit .* is unknown"),
        (lambda: scan([[1, 2], [3]], rate_hz=256), "rows differ in length"),
        (lambda: ictalwatch.write_report("night.edf", "night.html"), "instance of Scan"),
        (lambda: scan_array().save_labels(None), "Give a path"),
        (lambda: find_labelled(None), "folder is None"),
        (lambda: evaluate("recordings"), "Give a list"),
        (lambda: evaluate(["night.edf"]), "instance of Labelled"),
        (lambda: evaluate([], 0.5), "instance of PipelineSettings"),
        (lambda: evaluate([], jobs=-1), "count of jobs is -1"),
        (lambda: score_recording([(60, 20)], [], 600), "ends before it starts"),
        (lambda: score_recording((60, 80), [], 600), "list of pairs"),
        (lambda: score_recording([], [(60, 80)], 600), "instance of Finding"),
        (lambda: score_recording([], [Finding(1, 2, 3)], float("nan")), "end_s is nan"),
        (lambda: scan_array(extra=[object]), "Give a dict"),
        (lambda: scan_array(extra={"mine": 3}), 'extra "mine" is 3'),
        (lambda: evaluate([], model_for="lab.ictal"), "Give a function"),
        (lambda: ictalwatch.Daemon("ward.toml"), "instance of DaemonConfig"),
        (lambda: ictalwatch.Daemon(ictalwatch.DaemonConfig(), on_alert=[]), "Give a function"),
        (lambda: ictalwatch.Daemon(ictalwatch.DaemonConfig()).run("1 h"), "duration_s is .1 h"),
        (lambda: ictalwatch.Client(network="Local"), 'Did you mean "local"'),
        (lambda: ictalwatch.decode_rows(None), "text is None"),
        (lambda: synthetic_patient(-1), "duration is -1"),
        (lambda: synthetic_patient(seizures=(35, 40)), "list of pairs"),
        (lambda: synthetic_patient(seed=-1), "seed is -1"),
    ],
)
def test_a_wrong_argument_is_named(call, message):
    with pytest.raises(IctalwatchError, match=message):
        call()


def test_numpy_values_and_positions_are_good_arguments():
    result = scan_array(rate_hz=np.int64(256), labels=np.array(["C3", "C4"]), channels=[2], sensitivity=np.float32(0.5))
    assert result.recording.labels == ("C4",)
