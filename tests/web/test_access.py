"""Nobody gets in unasked."""

import re
import shutil
import subprocess
import sys

import pytest
from playwright.sync_api import expect
from typer.testing import CliRunner

from ictalwatch.cli.app import build_app
from ictalwatch.errors import IctalwatchError
from ictalwatch.web.access.people import FILE_NAME, SESSION_S, People, Person
from ictalwatch.web.access.signing_in import FAILURES_COUNT_FOR_S, MOST_FAILURES, FailedSignIns
from ictalwatch.web.access.site import Site
from ictalwatch.web.app import OPEN_PATHS
from tests.conftest import ROOT
from tests.streamer.rig import running, wait_for
from tests.web.visiting import MARKUP, PHONE, Caller, serving


def people_command(state_dir, *arguments):
    result = CliRunner().invoke(build_app("people"), ["people", *arguments, "--state-dir", str(state_dir)])
    assert result.exit_code == 0, result.exception
    return result.stdout.strip()


def test_a_link_works_once_and_expires_and_so_does_its_session(tmp_path):
    now = [1000.0]
    people = People(tmp_path, lambda: now[0])
    used, late = people.invite("Ana", "view", 60), people.invite("Ana", "view", 60)
    assert people.signed_in(used) is None
    session = people.sign_in(used)
    assert people.signed_in(session) == Person("Ana", "view")
    assert (people.sign_in(used), people.sign_in(session)) == (None, None)
    stored = (tmp_path / FILE_NAME).read_bytes()
    assert [secret for secret in (used, late, session) if secret.encode() in stored] == []
    now[0] += 61
    assert people.sign_in(late) is None
    now[0] += SESSION_S
    assert people.signed_in(session) is None


def test_the_stored_people_of_this_format_still_open(tmp_path):
    shutil.copy(ROOT / "tests/stored/3" / FILE_NAME, tmp_path)
    people = People(tmp_path, lambda: 1000.0)
    assert [(*each.person, each.browsers, each.unused_links) for each in people.everybody()] == [
        ("Ana", "act", 1, 0),
        ("Zoë", "view", 0, 1),
    ]
    assert people.visits("0123")[0][1:] == ("Ana", "looked at the stay", "bed-4", "0123456789abcdef")


def test_a_person_is_invited_signs_in_and_is_revoked(server, state_dir, visit):
    link = people_command(state_dir, "invite", f"Zoë {MARKUP}")
    visitor = visit(PHONE)
    page = visitor.page
    page.goto(link)
    visitor.look("sign-in")
    page.get_by_role("button", name="Sign in").click()
    expect(page).to_have_url(re.compile("/recordings$"))
    expect(page.locator("nav")).to_contain_text(f"Zoë {MARKUP}, viewing")
    visitor.look("recordings")
    assert re.search(r"Zoë .* view +1 +0", people_command(state_dir, "list"))

    other = visit().page
    other.goto(link)
    other.get_by_role("button", name="Sign in").click()
    expect(other.get_by_role("status")).to_contain_text("has been used")

    page.get_by_role("link", name="Ward").click()
    expect(page.locator("#live")).to_contain_text("No bed is being watched")
    people_command(state_dir, "revoke", f"zoë {MARKUP}")
    expect(page.get_by_role("alert")).to_contain_text("You are signed out")
    assert re.findall(
        "was invited to view|signed in|looked at the ward|was revoked", people_command(state_dir, "log")
    ) == [
        "was invited to view",
        "signed in",
        "looked at the ward",
        "was revoked",
    ]


def test_without_signing_in_every_route_gives_the_same_refusal(server):
    stranger = Caller(server.site.port)
    sign_in_page = stranger.ask("GET", "/sign-in").text
    asked = [(method, route.path) for route in server.routes for method in sorted(route.methods - {"HEAD"})]
    asked += [("GET", "/no-such-page"), ("GET", "/static/stay.js"), ("POST", "/sign-out")]
    assert len(asked) > 20
    for cookie in (None, f"{server.site.cookie_name}=guess"):
        for method, path in asked:
            answer = stranger.ask(
                method, re.sub("{.*?}", "0", path), {} if method == "POST" else None, {"Cookie": cookie}
            )
            wanted = sign_in_page if method == "GET" else "You are not signed in."
            assert (answer.status, answer.text) == (401, wanted), path


def test_signing_out_ends_the_session_itself(server):
    caller = Caller(server.site.port).sign_in(server.people)
    assert caller.ask("POST", "/sign-out").status == 204
    assert caller.ask("GET", "/ward").status == 401


@pytest.mark.parametrize(
    "headers",
    [{"Origin": None}, {"Origin": "null"}, {"Origin": "http://127.0.0.1:1"}, {"X-Request-Token": None}],
    ids=str,
)
def test_no_change_is_taken_from_another_site(server, headers):
    caller = Caller(server.site.port).sign_in(server.people)
    changes = [re.sub("{.*?}", "1", route.path) for route in server.routes if "POST" in route.methods]
    assert {caller.ask("POST", path, {}, headers).status for path in ["/sign-out", *changes]} == {403}
    assert caller.ask("GET", "/ward").status == 200


def test_one_sessions_token_is_no_good_for_another(server):
    one, other = (Caller(server.site.port).sign_in(server.people) for _ in range(2))
    assert one.ask("POST", "/sign-out", headers={"X-Request-Token": other.headers["X-Request-Token"]}).status == 403


def test_it_goes_by_its_own_names_only_and_every_answer_has_the_policy(server):
    caller = Caller(server.site.port).sign_in(server.people)
    foreign = caller.ask("GET", "/ward", headers={"Host": f"eeg.example.org:{server.site.port}"})
    assert foreign.status == 421
    assert caller.ask("GET", "/ward", headers={"Host": f"localhost:{server.site.port}"}).status == 200
    for answer in (foreign, *(caller.ask("GET", path) for path in ("/ward", "/absent", *OPEN_PATHS))):
        policy = answer.headers["Content-Security-Policy"]
        assert policy.startswith("default-src 'none'; script-src 'self'")
        assert "unsafe" not in policy
        assert answer.headers["Cache-Control"] == "no-store"


def test_failed_sign_ins_are_forgotten_in_time():
    now = [0.0]
    failures = FailedSignIns(lambda: now[0])
    assert [failures.admit("a") for _ in range(MOST_FAILURES + 1)] == [True] * MOST_FAILURES + [False]
    now[0] += FAILURES_COUNT_FOR_S + 1
    assert failures.admit("a")


def test_behind_a_proxy_guesses_lock_out_their_own_address_alone(tmp_path):
    with serving(tmp_path, proxy="127.0.0.1", url="https://EEG.example.org:443/") as server:
        caller = Caller(server.site.port, "https://eeg.example.org")

        def sign_in(link, peers):
            return caller.ask("POST", "/sign-in", {"link": link}, {"X-Forwarded-For": peers})

        assert {sign_in("wrong", f"made-up-{count}, one").status for count in range(MOST_FAILURES)} == {403}
        link = server.people.invite("Ana", "act", 60)
        assert sign_in(link, "one").status == 429
        cookie = sign_in(link, "other").headers["Set-Cookie"]
        assert cookie.startswith("__Host-")
        assert {"HttpOnly", "Secure", "SameSite=lax"} <= set(cookie.split("; "))
    with serving(tmp_path, proxy="127.0.0.2", url="https://eeg.example.org") as server:
        assert Caller(server.site.port, "https://eeg.example.org").ask("GET", "/sign-in").status == 403


@pytest.mark.parametrize(
    ("site", "complaint"),
    [
        ({"host": "0.0.0.0"}, "must travel encrypted"),
        ({"url": "http://eeg.example.org"}, "must travel encrypted"),
        ({"proxy": "127.0.0.1"}, "--url"),
        ({"proxy": "nginx", "url": "https://eeg.example.org"}, "no IP address"),
        ({"proxy": "127.0.0.1", "url": "http://eeg.example.org"}, "must begin with https://"),
        ({"proxy": "127.0.0.1", "url": "https://example.org/eeg"}, "without a path"),
    ],
)
def test_another_address_needs_a_certificate_or_a_proxy(site, complaint):
    with pytest.raises(IctalwatchError, match=complaint):
        Site(**site)


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
def test_with_a_certificate_a_browser_signs_in_over_tls(tmp_path, visit):
    certificate, key = tmp_path / "certificate.pem", tmp_path / "key.pem"
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=127.0.0.1"
    subprocess.run([*request.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    with pytest.raises(IctalwatchError, match="cannot be used"), serving(tmp_path, certificate=certificate):
        pass
    with serving(tmp_path, certificate=certificate, private_key=key) as server:
        assert visit().sign_in(server).url.startswith("https://127.0.0.1:")


def test_a_port_that_is_taken_is_named(server, tmp_path):
    with pytest.raises(IctalwatchError, match="Give another --port"), serving(tmp_path, port=server.site.port):
        pass


@pytest.mark.skipif(sys.platform == "win32", reason="uses a shell script and a signal")
def test_the_command_prints_and_opens_a_link_and_leaves_nothing_behind(tmp_path, visit, monkeypatch):
    opened, program = tmp_path / "opened", tmp_path / "browser"
    program.write_text(f'#!/bin/sh\necho "$1" > {opened}\n')
    program.chmod(0o700)
    monkeypatch.setenv("BROWSER", str(program))
    with running("serve", "--port", 0, "--state-dir", tmp_path / "state", stdout=subprocess.PIPE) as process:
        printed = next(line.strip() for line in process.stdout if "/sign-in" in line)
        handed_over = wait_for(lambda: opened.exists() and opened.read_text().strip())
        assert handed_over.startswith("file:")
        for link in (printed, handed_over):
            page = visit().page
            page.goto(link)
            expect(page).to_have_url(re.compile("/recordings$"))
        process.terminate()
        assert process.wait(30) == 0
    assert list((tmp_path / "state").glob("web-*")) == []


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd")
def test_systemd_accepts_the_unit(tmp_path):
    unit = tmp_path / "ictalwatch-web.service"
    unit.write_text((ROOT / "web" / unit.name).read_text().replace("/opt/ictalwatch/bin/ictalwatch", sys.executable))
    result = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True, check=False)
    assert (result.returncode, unit.name in result.stderr) == (0, False), result.stderr
