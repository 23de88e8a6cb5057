"""Fills the templates of this package, which may use those of the reports."""

import base64
import hashlib
import re
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import ChoiceLoader, Environment, FileSystemLoader
from starlette.requests import Request
from starlette.responses import HTMLResponse

from ..review.report.templating import template_environment


def page(request: Request | None, template: str, status: int = 200, **values: Any) -> HTMLResponse:
    """Without a request, it is a page for a stranger."""
    state = request.state if request else None
    values |= {"person": getattr(state, "person", None), "token": getattr(state, "token", "")}
    return HTMLResponse(_environment().get_template(template).render(values).encode(errors="replace"), status)


def whole_report(report: bytes) -> HTMLResponse:
    """A report as it would be saved. Its policy allows the styles that it holds, and no script."""
    digests = (hashlib.sha256(style).digest() for style in re.findall(rb"<style>(.*?)</style>", report, re.DOTALL))
    styles = " ".join(f"'sha256-{base64.b64encode(digest).decode()}'" for digest in digests)
    policy = f"default-src 'none'; style-src {styles}; img-src data:; form-action 'none'; frame-ancestors 'none'"
    return HTMLResponse(report, headers={"Content-Security-Policy": policy})


def report_body(report: bytes) -> str:
    """What a report shows, to stand inside a page. Its template has escaped all text already."""
    return report.decode().partition("<body>")[2].rpartition("</body>")[0]


@cache
def _environment() -> Environment:
    reports = template_environment()
    own = FileSystemLoader(Path(__file__).with_name("templates"))
    return reports.overlay(loader=ChoiceLoader([own, *filter(None, [reports.loader])]))
