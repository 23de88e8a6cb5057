import shutil
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect, sync_playwright

from ictalwatch.streamer.protocol.keys import KEY_VARIABLE
from tests.web.visiting import DESKTOP, Visitor, serving

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    """The system's Chromium, which can reach nothing but this computer."""
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if program is None:
        pytest.skip("needs Chromium")
    flags = ["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=program, args=flags) as launched:
        yield launched


@pytest.fixture(scope="module")
def state_dir(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        folder = tmp_path_factory.mktemp("state")
        patch.setenv(KEY_VARIABLE, str(folder.with_suffix(".key")))
        yield folder


@pytest.fixture(scope="module")
def server(state_dir):
    with serving(state_dir) as running:
        yield running


@pytest.fixture
def visit(browser):
    """Opens a new browser's window. No page may break its policy, fail in a script, or ask another server."""
    with ExitStack() as stack:
        visitors = []

        def open_window(screen=DESKTOP):
            visitors.append(Visitor(stack.enter_context(browser.new_context(ignore_https_errors=True, **screen))))
            return visitors[-1]

        yield open_window
    assert [complaint for visitor in visitors for complaint in visitor.complaints] == []
