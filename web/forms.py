"""Reads what a page sends, within a bound on its size."""

from collections.abc import Mapping
from typing import TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError
from starlette.exceptions import HTTPException
from starlette.requests import Request

MOST_FORM_BYTES = 256_000


class Form(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


Filled = TypeVar("Filled", bound=BaseModel)


async def read_form(request: Request, kind: type[Filled]) -> Filled:
    """The request's body, which is one JSON object."""
    body = b""
    async for piece in request.stream():
        body += piece
        if len(body) > MOST_FORM_BYTES:
            raise HTTPException(413, "The form is too long.")
    return parse_form(body, kind)


def parse_form(content: bytes | Mapping[str, str], kind: type[Filled]) -> Filled:
    """From JSON, or from the fields of an address."""
    try:
        return kind.model_validate_json(content) if isinstance(content, bytes) else kind.model_validate(dict(content))
    except ValidationError as error:
        problem = error.errors()[0]
        field = str(problem["loc"][-1]).removesuffix("_s").replace("_", " ") if problem["loc"] else "form"
        raise HTTPException(400, f"The {field} will not do: {problem['msg'].removeprefix('Value error, ')}.") from None
