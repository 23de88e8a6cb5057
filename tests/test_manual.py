"""What holds for every page of the manual. The examples of each are run beside the tests of its subject."""

import re
import shlex

import pytest
from typer.main import get_command

from ictalwatch.cli.app import build_app
from tests.conftest import ROOT

PAGES = [
    *(ROOT / f"{name}.md" for name in ("README", "CONTRIBUTING", "CHANGELOG")),
    *sorted((ROOT / "docs").glob("*.md")),
]
each_page = pytest.mark.parametrize("page", PAGES, ids=[page.name for page in PAGES])


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_every_link_leads_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), (name, anchor)


@each_page
def test_every_command_and_its_flags_exist(page):
    program = get_command(build_app())
    for line in re.findall(r"(?:^ *\$? ?|`)ictalwatch ([a-z]+(?: [^`\n#]*)?)(?:`|#|$)", code_in(page), re.MULTILINE):
        command, words = program, shlex.split(line)
        while words and words[0] in getattr(command, "commands", {}):
            command = command.commands[words.pop(0)]
        assert command is not program, line
        flags = {flag for parameter in command.params for flag in (*parameter.opts, *parameter.secondary_opts)}
        assert {word for word in words if word.startswith("-")} <= flags | {"--help"}, line


def code_in(page):
    text = page.read_text("utf-8")
    return "\n".join(re.findall(r"```(?:sh|console)\n.*?```|`[^`\n]+`|^ {4}[^\n]*", text, re.DOTALL | re.MULTILINE))


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[3:] if f"(docs/{page.name})" not in PAGES[0].read_text("utf-8")] == []
