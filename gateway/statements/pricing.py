"""Which prices hold for a person, and what lines come to. All of it in decimals."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import ROUND_HALF_UP, Decimal
from functools import lru_cache

import msgspec

from gateway.statements.model import Line, Tax, Totals, in_kwh
from gateway.values.person import PriceTerms

CENT = Decimal("0.01")
NOTHING = Decimal("0.00")
SHOWN_PRICE = Decimal("0.0001")


def in_force(*levels: PriceTerms | None) -> PriceTerms:
    """Of a person's, their group's and the site's terms, the first that says something decides."""
    given = [terms for terms in levels if terms]
    energy = next((t for t in given if (t.price_per_kwh, t.margin_per_kwh) != (None, None)), PriceTerms())
    return PriceTerms(
        price_per_kwh=energy.price_per_kwh,
        margin_per_kwh=energy.margin_per_kwh,
        monthly_fee=next((t.monthly_fee for t in given if t.monthly_fee is not None), None),
        tax_percent=next((t.tax_percent for t in given if t.tax_percent is not None), None),
    )


def to_record(terms: PriceTerms) -> str:
    """As it is kept with a session."""
    return msgspec.json.encode(terms).decode()


@lru_cache(maxsize=1024)
def from_record(text: str) -> PriceTerms:
    return msgspec.json.decode(text, type=PriceTerms)


def rounded(amount: Decimal, step: Decimal = CENT) -> Decimal:
    return amount.quantize(step, ROUND_HALF_UP) + 0  # the sum turns -0.00 into 0.00


def price_and_amount(terms: PriceTerms, energy_wh: int, cost: float | None) -> tuple[Decimal | None, Decimal]:
    """`cost` is what the energy cost the site. No price if it is needed and unknown."""
    energy_kwh = in_kwh(energy_wh)
    if terms.price_per_kwh is not None:
        return terms.price_per_kwh, rounded(energy_kwh * terms.price_per_kwh)
    if cost is None or not energy_wh:
        return None, NOTHING
    # The cost was summed in floats. Their noise must not decide which way half a cent goes.
    exact = Decimal(f"{cost:.9f}") + energy_kwh * (terms.margin_per_kwh or 0)
    return rounded(exact / energy_kwh, SHOWN_PRICE), rounded(exact)


def totals(lines: Sequence[Line], monthly_fee: Decimal, fee_tax_percent: Decimal) -> Totals:
    """Tax is levied on the sum for each rate, and rounded once."""
    fee = rounded(monthly_fee)
    net_by_rate: dict[Decimal, Decimal] = defaultdict(Decimal, {fee_tax_percent: fee})
    for line in lines:
        net_by_rate[line.tax_percent] += line.amount
    return Totals(
        sum(line.energy_wh for line in lines),
        sum((line.amount for line in lines), NOTHING),
        fee,
        tuple(
            Tax(percent, net, rounded(net * percent / 100))
            for percent, net in sorted(net_by_rate.items())
            if percent and net
        ),
    )
