"""Fills the templates of this folder."""

import io
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ..tables import clock, shown


def render(template: str, **values: Any) -> bytes:
    pieces = template_environment().get_template(template).generate(version=version("ictalwatch"), **values)
    # As one string, a day's report would take several times its size in memory.
    content = io.BytesIO()
    content.writelines(piece.encode(errors="replace") for piece in pieces)
    return content.getvalue()


@cache
def template_environment() -> Environment:
    """It escapes all text, and refuses a name that it was not given."""
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(clock=clock, shown=shown)
    return environment
