"""Something that an operator should be told of. docs/alerts.md lists the kinds."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Alert:
    kind: str
    subject: str
    message: str  # a `Text`, so that pages and notifications can translate it
