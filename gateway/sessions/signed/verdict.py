"""What is said of a session's signed readings."""

from dataclasses import dataclass
from enum import StrEnum

from gateway.values.signed import Key


class Outcome(StrEnum):
    """The worst comes first. A single record is never `unsound` or `energy-differs`."""

    INVALID = "invalid"
    UNREADABLE = "unreadable"
    NOT_CHECKED = "not-checked"
    UNSOUND = "unsound"
    ENERGY_DIFFERS = "energy-differs"
    VALID = "valid"


@dataclass(frozen=True, slots=True)
class SignedVerdict:
    outcome: Outcome
    reasons: list[str]  # each a `Text`
    signatures: list[Outcome]  # of each record
    key: Key | None = None
    energy_wh: float | None = None  # the signed end less the signed begin
