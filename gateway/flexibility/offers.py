"""Offers by their kind. Building one takes longer than asking it, so each thread keeps the latest."""

import threading
from collections import OrderedDict

from gateway.flexibility.power_offer import PowerOffer
from gateway.flexibility.reserve_offer import ReserveOffer
from gateway.flexibility.sheet import Sheet
from gateway.ports.flexibility import Kind

_kept = threading.local()  # a solver's model serves one thread


def offer_of(sheet: Sheet, kind: Kind, most_kept: int = 2) -> PowerOffer | ReserveOffer:
    """Raises `NoPlan`."""
    offers: OrderedDict[tuple[str, Kind], PowerOffer | ReserveOffer] = vars(_kept).setdefault(
        "offers", OrderedDict()
    )
    if (key := (sheet.id, kind)) not in offers:
        offers[key] = PowerOffer(sheet) if kind == "power" else ReserveOffer(sheet)
    offers.move_to_end(key)
    while len(offers) > most_kept:
        offers.popitem(last=False)
    return offers[key]
