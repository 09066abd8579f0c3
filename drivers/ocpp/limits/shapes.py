"""The ways to word a charging profile. No single one works with every charger."""

from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

from gateway.site.quirks import Kind, Purpose, Quirks, Unit


@dataclass(frozen=True, slots=True)
class Shape:
    purpose: Purpose
    kind: Kind
    fallback_kind: Kind
    unit: Unit
    stack_level: int
    expires: bool
    # Some chargers store one default for each stack level, whatever its connector. So several connectors share
    # one default where their fallbacks are equal, and otherwise take a level each.
    may_share_fallback: bool = True
    has_level_each: bool = True
    # A live default goes on a level above the fallback, which then holds whenever the clock puts it out of force.
    lies_over_fallback: bool = True

    @property
    def is_overlay(self) -> bool:
        return self.purpose == "default" and self.lies_over_fallback


def first_shape(quirks: Quirks) -> Shape:
    # A relative fallback holds even when a power cut has reset the charger's clock. A station's cannot be one.
    fallback_kind: Kind = "absolute" if quirks.purpose == "station" else "relative"
    kind: Kind = "absolute" if quirks.purpose == "station" else quirks.kind
    has_one_level = quirks.purpose == "default" and "stack_level" in quirks.model_fields_set
    shape = Shape(
        quirks.purpose, kind, fallback_kind, quirks.unit, quirks.stack_level, quirks.expiry != "none"
    )
    return replace(shape, lies_over_fallback=not has_one_level)


def other_fallback_shapes(shape: Shape, stated: Quirks, *, connectors: int, is_shared: bool) -> list[Shape]:
    """`stated` are the quirks in the site file, which are not second-guessed."""
    changes = _shared_changes(shape, stated)
    if shape.purpose != "station":
        changes = {"fallback_kind": _other_kind(shape.fallback_kind), **changes}
    layouts = [shape]
    if is_shared:
        layouts.append(replace(shape, may_share_fallback=False))
    if connectors > 1 and shape.has_level_each:
        layouts.append(replace(layouts[-1], has_level_each=False))
    return [other for layout in layouts for other in (layout, *_varied(layout, changes)) if other != shape]


def other_live_shapes(shape: Shape, stated: Quirks) -> list[Shape]:
    """The nearest first, except that expiry is given up last. The station's maximum is never tried:
    some chargers accept it and do nothing."""
    changes: dict[str, Any] = {}
    if shape.purpose != "station":
        if "kind" not in stated.model_fields_set:
            changes["kind"] = _other_kind(shape.kind)
        if "purpose" not in stated.model_fields_set:
            changes["purpose"] = "default" if shape.purpose == "transaction" else "transaction"
    others = []
    for other in (shape, *_varied(shape, changes | _shared_changes(shape, stated))):
        flat = replace(other, lies_over_fallback=False)
        is_fixed = "stack_level" in stated.model_fields_set
        others += [other] if not other.is_overlay else [flat] if is_fixed else [other, flat]
    others = [other for other in others if other != shape]
    if shape.expires and "expiry" not in stated.model_fields_set:
        others += [replace(other, expires=False) for other in (shape, *others[:2])]
    return others


def _shared_changes(shape: Shape, stated: Quirks) -> dict[str, Any]:
    changes = {"unit": "W" if shape.unit == "A" else "A", "stack_level": 0 if shape.stack_level else 1}
    return {key: value for key, value in changes.items() if key not in stated.model_fields_set}


def _other_kind(kind: Kind) -> Kind:
    return "relative" if kind == "absolute" else "absolute"


def _varied(shape: Shape, changes: dict[str, Any]) -> list[Shape]:
    return [
        replace(shape, **dict(chosen))
        for count in range(1, len(changes) + 1)
        for chosen in combinations(changes.items(), count)
    ]
