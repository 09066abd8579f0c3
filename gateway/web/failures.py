"""Answers to requests that fail. `detail` is English.

A page's form sends the page's language in `X-Page-Language`, and also gets what it should show: `shown` for
the whole request, or `fields` for single inputs.
"""

from collections.abc import Callable, Mapping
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
from gateway.site.reading.rejections import OUT_OF_RANGE

LANGUAGE_HEADER = "X-Page-Language"
MOST_PROBLEMS = 10
_PROBLEMS = {
    "missing": marked("Fill this in."),
    **OUT_OF_RANGE,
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
    if say := page_wording(request):
        body["shown"] = say(shown or detail)
        if fields:
            body["fields"] = {_encodable(key): say(text) for key, text in fields.items()}
    return JSONResponse(body, status_code, headers)


def page_wording(request: Request) -> Callable[[str], str] | None:
    """Puts a text in the language of the page that asks. None if no page does."""
    if not (wished := request.headers.get(LANGUAGE_HEADER)):
        return None
    gateway = getattr(request.app.state, "gateway", None)
    spoken, names = language(*wished_locale(wished, "en")), Names(gateway.site.file) if gateway else None
    return lambda text: _encodable(spoken.say(text, names))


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
    if isinstance(error.body, bytes) and error.errors()[0]["loc"] == ("body",):  # as `curl -d` sends it
        return failure(
            request, 422, "body: send it as JSON, with the header 'Content-Type: application/json'."
        )
    found = [(".".join(map(str, item["loc"][1:])) or "body", item) for item in error.errors()[:MOST_PROBLEMS]]
    detail = "; ".join(f"{field}: {item['msg']}" for field, item in found)
    return failure(request, 422, detail, fields={field: _in_words(item) for field, item in found})


def _in_words(problem: Mapping[str, Any]) -> str:
    context = problem.get("ctx", {})
    if isinstance(cause := context.get("error"), ValueError):
        return words_of(cause)
    return Text(_PROBLEMS.get(problem["type"], marked("This value cannot be used. Check it.")), **context)
