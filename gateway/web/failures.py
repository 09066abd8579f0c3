"""Answers to requests that fail. `detail` is English.

A page's form sends the page's language in `X-Page-Language`, and also gets what it should show: `shown` for
the whole request, or `fields` for single inputs.
"""

from collections.abc import Mapping
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException

from gateway.errors import FormError, InputError, StoreError
from gateway.language.choosing import wished_locale
from gateway.language.speaking import language
from gateway.language.text import Text, marked, words_of
from gateway.site.names import Names

LANGUAGE_HEADER = "X-Page-Language"
MOST_PROBLEMS = 10
_PROBLEMS = {
    "missing": marked("Fill this in."),
    "greater_than": marked("Enter more than %(gt)g."),
    "greater_than_equal": marked("Enter at least %(ge)g."),
    "less_than": marked("Enter less than %(lt)g."),
    "less_than_equal": marked("Enter at most %(le)g."),
    "string_too_short": marked("Use at least %(min_length)s characters."),
    "string_too_long": marked("Use at most %(max_length)s characters."),
    **dict.fromkeys(("int_from_float", "int_parsing", "int_type"), marked("Enter a whole number.")),
    **dict.fromkeys(("float_parsing", "float_type", "finite_number"), marked("Enter a number.")),
    "string_pattern_mismatch": marked("This is not written as it should be. Check its characters."),
}


def answer_failures(app: FastAPI) -> None:
    app.exception_handler(HTTPException)(_refused)
    app.exception_handler(InputError)(_bad_input)
    app.exception_handler(StoreError)(_storage_failed)
    app.exception_handler(RequestValidationError)(_invalid)


def failure(
    request: Request,
    status_code: int,
    detail: str,
    *,
    shown: str | None = None,
    fields: Mapping[str, str] | None = None,
    headers: Mapping[str, str] | None = None,
) -> JSONResponse:
    body: dict[str, object] = {"detail": _encodable(detail)}
    if wished := request.headers.get(LANGUAGE_HEADER):
        gateway = getattr(request.app.state, "gateway", None)
        spoken, names = language(*wished_locale(wished, "en")), Names(gateway.site.file) if gateway else None
        body["shown"] = _encodable(spoken.say(shown or detail, names))
        if fields:
            body["fields"] = {_encodable(key): _encodable(spoken.say(text)) for key, text in fields.items()}
    return JSONResponse(body, status_code, headers)


def _encodable(text: str) -> str:
    return text.encode("utf-8", "replace").decode()


async def _refused(request: Request, error: HTTPException) -> JSONResponse:
    if not isinstance(error.detail, str):
        return JSONResponse({"detail": error.detail}, error.status_code, error.headers)
    return failure(request, error.status_code, error.detail, headers=error.headers)


async def _bad_input(request: Request, error: InputError) -> JSONResponse:
    return failure(request, 422, words_of(error), shown=error.shown if isinstance(error, FormError) else None)


async def _storage_failed(request: Request, error: StoreError) -> JSONResponse:
    return failure(
        request, 503, Text("The database is not available: %(error)s. Check the disk.", error=error)
    )


async def _invalid(request: Request, error: RequestValidationError) -> JSONResponse:
    found = [(".".join(map(str, item["loc"][1:])) or "body", item) for item in error.errors()[:MOST_PROBLEMS]]
    detail = "; ".join(f"{field}: {item['msg']}" for field, item in found)
    return failure(request, 422, detail, fields={field: _in_words(item) for field, item in found})


def _in_words(problem: Mapping[str, Any]) -> str:
    context = problem.get("ctx", {})
    if isinstance(cause := context.get("error"), ValueError):
        return words_of(cause)
    return Text(_PROBLEMS.get(problem["type"], marked("This value cannot be used. Check it.")), **context)
