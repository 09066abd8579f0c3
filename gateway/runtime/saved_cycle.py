"""One control cycle as JSON: all that went in, and what came out. It holds no tag and no password."""

import importlib
import math
import pkgutil
import re
from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from enum import Enum
from functools import cache
from pathlib import Path
from typing import Any

from msgspec import Struct

from gateway import control, values
from gateway.control.decision import Decision
from gateway.control.snapshot import Snapshot
from gateway.control.step import Memory, step
from gateway.errors import InputError
from gateway.site.model import SiteFile
from gateway.site.quirks import Quirks
from gateway.site.topology import Site

FORMAT = 1
ROOMS = (control, values)  # a file may name no class but theirs, and those of the site's tree
OURS = re.compile(r"gateway\.((control|values)(\.\w+)+|site\.topology):\w+")
SECRETS: Any = {
    "mqtt": True,
    "notifications": True,
    "heartbeat": True,
    "billing": {"operator", "address"},
    "statement_mail": True,
    "chargers": {"__all__": {"password", "upstream", "upstream_password"}},
}
Limits = dict[str, tuple[int, str]]  # with the reason, by connector


def limits_of(decision: Decision) -> Limits:
    return {
        str(key): (verdict.limit_a, str(verdict.reason.name)) for key, verdict in decision.connectors.items()
    }


def saved(site: Site, snapshot: Snapshot, memory: Memory) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "limits": limits_of(step(site, snapshot, memory)[0]),
        "inputs": _plain((replace(site, source=None), snapshot, memory)),
    }


def replayed(document: Any) -> tuple[Limits, Limits]:
    """The limits as they were decided then, and as they are now. Raises `InputError`."""
    try:
        if document["format"] != FORMAT:
            raise ValueError(f"format {document['format']}")
        then = {key: (limit_a, reason) for key, (limit_a, reason) in document["limits"].items()}
        inputs = _revived(document["inputs"])
        return then, limits_of(step(*inputs)[0])
    except (ValueError, LookupError, TypeError, AttributeError, ImportError, RecursionError) as error:
        raise InputError(
            f"This is no cycle that this Ampgate can replay ({error!r}). Save it again."
        ) from error


def _names(kind: Any) -> tuple[str, ...]:
    if is_dataclass(kind):
        return tuple(field.name for field in fields(kind))
    return tuple(kind.__struct_fields__ if issubclass(kind, Struct) else getattr(kind, "_fields", ()))


def _plain(value: Any) -> Any:
    kind = type(value)
    name = f"{kind.__module__}:{kind.__qualname__}"
    if isinstance(value, Enum):
        return {"class": name, "value": value.value}
    if OURS.fullmatch(name):
        return {"class": name, "fields": {field: _plain(getattr(value, field)) for field in _names(kind)}}
    if isinstance(value, SiteFile):
        return {"site": value.model_dump(mode="json", exclude_unset=True, exclude=SECRETS)}
    if isinstance(value, Quirks):
        return {"quirks": value.model_dump(mode="json", exclude_defaults=True)}
    if isinstance(value, Mapping):
        return {"map": [[_plain(key), _plain(item)] for key, item in value.items()]}
    if isinstance(value, frozenset):
        return {"set": sorted(value)}
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    return None if isinstance(value, Path) else value


@cache
def _class_called(name: str) -> Any:
    """Wherever it lives now, since a later version may have moved it."""
    module, _, own = name.partition(":")
    inside = (
        entry.name for room in ROOMS for entry in pkgutil.walk_packages(room.__path__, f"{room.__name__}.")
    )
    found = [
        kind
        for place in (*inside, Site.__module__)
        if isinstance(kind := getattr(importlib.import_module(place), own, None), type)
        and kind.__module__ == place
    ]
    if not found:
        raise ValueError(name)
    return max(found, key=lambda kind: kind.__module__.rpartition(".")[2] == module.rpartition(".")[2])


def _revived(value: Any) -> Any:
    match value:
        case list():
            return tuple(map(_revived, value))
        case {"map": pairs}:
            return dict(_revived(pairs))
        case {"set": items}:
            return frozenset(items)
        case {"float": text}:
            return float(text)
        case {"quirks": keys}:
            return Quirks.model_validate(keys)
        case {"site": keys}:
            return SiteFile.model_validate(keys)
        case {"class": name} if OURS.fullmatch(name):
            kind = _class_called(name)
            if "value" in value:
                return kind(value["value"])
            # A field that a later version has dropped is left out, and one that it has added keeps its default.
            return kind(
                **{key: _revived(item) for key, item in value["fields"].items() if key in _names(kind)}
            )
    return value
