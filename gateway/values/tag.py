"""An RFID card or other token, and whether it may charge. Field names are the store's column names."""

import re
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

_HEX_BYTES = re.compile(r"[0-9a-f]{2}([-:. ]?[0-9a-f]{2})+")


@dataclass(frozen=True, slots=True)
class Tag:
    id_tag: str
    name: str | None = None
    blocked: bool = False
    expires: datetime | None = None
    priority: int = 0
    energy_kwh: float | None = None  # the need of a driver who declares none
    stay_h: float | None = None
    parent: str | None = None  # tags with the same one may stop each other's sessions
    person_id: str | None = None


class Verdict(StrEnum):
    ACCEPTED = "Accepted"
    BLOCKED = "Blocked"
    EXPIRED = "Expired"
    UNKNOWN = "Invalid"
    CHARGING_ELSEWHERE = "ConcurrentTx"
    # OCPP 1.6 has no words for these two.
    NOT_HERE = "NotAtThisLocation"
    BUDGET_USED = "NoCredit"


@dataclass(frozen=True, slots=True)
class SeenTag:
    id_tag: str
    charger: str
    at: datetime
    verdict: Verdict


def card_key(id_tag: str) -> str:
    """Letter case never counts, as OCPP asks. Nor do the signs that some readers put between a number's bytes."""
    folded = id_tag.casefold()
    return re.sub("[-:. ]", "", folded) if _HEX_BYTES.fullmatch(folded) else folded


def verdict_on(tag: Tag, now: datetime) -> Verdict:
    if tag.blocked:
        return Verdict.BLOCKED
    return Verdict.EXPIRED if tag.expires and tag.expires <= now else Verdict.ACCEPTED


def tag_hint(id_tag: str) -> str:
    """Enough to tell tags apart, and too little to start a charge."""
    return f"...{id_tag[len(id_tag) * 3 // 4 + 1 :]}"
