"""One question of a form, and how it is filled in from an entry. Ranges and defaults are the site model's."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from itertools import permutations
from typing import Any, Literal, NamedTuple

from pydantic import SecretStr

from gateway.language.text import Text
from gateway.site.devices import PHASE_NAMES
from gateway.site.editing.exchange import shape_at
from gateway.site.model import SiteFile
from gateway.site.problems import KeyPath

Choices = Mapping[str, str]  # the label of each value


class Known(NamedTuple):
    """What there is to choose from."""

    file: SiteFile
    profiles: Mapping[str, Collection[str]]
    own_id: str | None


@dataclass(frozen=True, slots=True)
class Field:
    key: str  # dotted, within the entry
    label: str
    hint: str = ""
    choices: Callable[[Known], Choices] | None = None
    nothing: str = ""  # the label of the choice that leaves the key out
    required_with: str = ""  # another key


@dataclass(frozen=True, slots=True)
class Filled:
    field: Field
    kind: Literal["text", "number", "truth", "secret", "choice", "wiring", "periods", "list"]
    value: Any
    default: Any
    is_required: bool
    choices: Choices
    bounds: Mapping[str, object]  # attributes of a number's input


def filled(field: Field, entry: Mapping[str, Any], path: KeyPath, known: Known) -> Filled:
    *outer, key = field.key.split(".")
    section, shape = shape_at((*path, *outer)), shape_at((*path, *outer, key))
    assert section and shape
    model = section.kind.model_fields[key]
    default = None if model.is_required() else model.default
    value = (entry.get(outer[0], {}) if outer else entry).get(key)
    choices = dict(field.choices(known)) if field.choices else {}
    kind: Any = "choice" if field.choices else "text"
    if key == "phases":
        kind, choices = "wiring", wirings()
        value, default = ",".join(value) if isinstance(value, list) else value, ",".join(PHASE_NAMES)
    elif key == "periods":
        kind = "periods"
    elif shape.many:
        kind, value, default = "list", ", ".join(value) if isinstance(value, list) else value, None
    elif not isinstance(value, str) or shape.kind is SecretStr:  # a variable is shown by its name
        kind = {int: "number", float: "number", bool: "truth", SecretStr: "secret"}.get(shape.kind, kind)
    if choices and value is not None:
        choices.setdefault(value, value)
    bounds: dict[str, object] = {"step": 1 if shape.kind is int else "any"}
    for name, attribute in (("gt", "min"), ("ge", "min"), ("le", "max")):
        bounds.update((attribute, getattr(rule, name)) for rule in model.metadata if hasattr(rule, name))
    return Filled(field, kind, value, default, model.is_required() and not outer, choices, bounds)


def wirings() -> dict[str, str]:
    found: dict[str, str] = {}
    for count in (3, 1, 2):
        for phases in permutations(PHASE_NAMES, count):
            order = ", ".join(phases)
            found[",".join(phases)] = {
                3: Text("Three phases, in the order %(order)s", order=order),
                2: Text("Two phases, in the order %(order)s", order=order),
                1: Text("One phase, on %(order)s", order=order),
            }[count]
    return found
