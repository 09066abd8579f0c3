"""Puts what pydantic rejected into the words of the site file."""

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from gateway.language.text import Text, marked
from gateway.site.problems import KeyPath, about, explained_as
from gateway.site.reading.keys import place, shapes
from gateway.site.reading.scalars import unit_of

_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
OUT_OF_RANGE = {
    "greater_than": marked("Enter more than %(gt)g."),
    "greater_than_equal": marked("Enter at least %(ge)g."),
    "less_than": marked("Enter less than %(lt)g."),
    "less_than_equal": marked("Enter at most %(le)g."),
}


def explained(error: ErrorDetails, root: type[BaseModel]) -> str:
    path, context = error["loc"], error.get("ctx", {})
    key, field = _field(root, path)
    subject = f"`{key}`" if key else "the file"
    meaning = f": {field.description}" if field.description else ""
    match error["type"]:
        case "missing":
            return explained_as(
                f"{subject} is missing {place(path[:-1])}. Add it{meaning}.", Text("Fill this in.")
            )
        case "value_error":
            return about(key, context["error"].args[0]) if key else f"{subject} {context['error']}"
        case "too_short" | "string_too_short" if context["min_length"] == 1:
            return f"{subject} is empty. Fill it in{meaning}."
        case "too_long":
            return f"{subject} has too many entries. List at most {context['max_length']:,}."
        case kind if kind in OUT_OF_RANGE:
            unit = f" {unit_of(key)}".rstrip()
            bounds = " and ".join(
                f"{words} {getattr(rule, name):g}{unit}"
                for name, words in _BOUNDS.items()
                for rule in field.metadata
                if hasattr(rule, name)
            )
            message = f"{subject} is {error['input']:.10g}{unit}, which is out of range. Make it {bounds}."
            return explained_as(message, Text(OUT_OF_RANGE[kind], **context))
    return f"{subject} has a value that cannot be used. Correct it{meaning}."


def _field(model: type[BaseModel], path: KeyPath) -> tuple[str, FieldInfo]:
    key, field = "", FieldInfo()
    for part in path:
        if isinstance(part, str):
            key, field, model = part, model.model_fields[part], shapes(model)[part].kind
    return key, field
