"""Which card a connector has refused, for operators only: a card's number is enough to copy it."""

from dataclasses import dataclass
from datetime import datetime

from gateway.runtime.gateway import Gateway
from gateway.values.tag import Verdict
from gateway.web.reasons import CARD_REFUSED
from gateway.web.status import ConnectorStatus


@dataclass(frozen=True, slots=True)
class RefusedCard:
    number: str
    at: datetime
    verdict: Verdict
    can_be_added: bool


def refused_card(gateway: Gateway, connector: ConnectorStatus) -> RefusedCard | None:
    if connector.reason != CARD_REFUSED:
        return None
    refusal = gateway.chargers[connector.charger].reception.refusal(connector.connector)
    if not (refusal and refusal.id_tag):
        return None
    is_unlisted = refusal.verdict is Verdict.UNKNOWN and gateway.tags.get(refusal.id_tag) is None
    can_be_added = is_unlisted and gateway.site.file.authorization.mode == "list"
    return RefusedCard(refusal.id_tag, refusal.at, refusal.verdict, can_be_added)
