"""A pool with one request, and a way to split it with its fitness (section 4.4.2.1)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from gateway.flexibility.offers import offer_of
from gateway.flexibility.provider import Provider, Quote
from gateway.flexibility.sheet import Sheet
from gateway.ports.flexibility import Kind, Request
from gateway.quality.scores import fairness

Row = tuple[float, ...]  # one site's share, slot by slot
Fitness = tuple[float, float, float, float]  # higher is better
OBJECTIVES = ("aggregator", "losses", "providers", "fairness")
WEIGHT = 0.5  # the thesis's w1 to w6
Losses = Callable[
    [tuple[float, ...]], float | None
]  # in kW, by the sites' imports; None if a voltage is out of range


@dataclass(frozen=True)
class Split:
    rows: tuple[Row, ...]
    quotes: tuple[Quote, ...]
    losses_kw: tuple[float, ...]  # slot by slot

    @property
    def cost(self) -> float:
        return sum(quote.cost for quote in self.quotes)

    @property
    def probabilities(self) -> list[float]:
        return [p for quote in self.quotes for p in quote.probabilities if p is not None]

    @cached_property
    def fitness(self) -> Fitness:
        """Equations 4.54 to 4.57."""
        own_shares = (
            [quote.self_consumption for quote in self.quotes],
            [quote.autarky for quote in self.quotes],
        )
        return (
            WEIGHT * (math.prod(self.probabilities) - self.cost),
            -sum(self.losses_kw),
            WEIGHT * sum(share or 0.0 for shares in own_shares for share in shares),
            WEIGHT * sum(fairness(shares) or 0.0 for shares in own_shares),
        )

    def distance_kw(self, other: "Split") -> float:
        return sum(
            abs(a - b) for rows in zip(self.rows, other.rows, strict=True) for a, b in zip(*rows, strict=True)
        )


@dataclass(frozen=True)
class Pool:
    """It can be sent to another process, which then builds the sites' models for itself."""

    sheets: Sequence[Sheet]
    request: Request
    losses: Losses
    kind: Kind = "power"

    @cached_property
    def starts_s(self) -> list[int]:
        return sorted(self.request)

    @cached_property
    def planned_kw(self) -> list[tuple[float, ...]]:
        """By slot, then site."""
        return [
            tuple(sheet.plan.grid_kw[sheet.slots[start_s]] for sheet in self.sheets)
            for start_s in self.starts_s
        ]

    def site(self, index: int) -> Provider:
        return offer_of(self.sheets[index], self.kind, most_kept=2 * len(self.sheets))

    def request_of(self, row: Sequence[float]) -> dict[int, float]:
        return dict(zip(self.starts_s, row, strict=False))

    def evaluated(self, rows: Sequence[Row], parents: Sequence[Split] = ()) -> Split | None:
        """None if it is infeasible. Rows and slots that a parent has too are not worked out again."""
        quotes, losses_kw = [], []
        for index, row in enumerate(rows):
            known = next((parent.quotes[index] for parent in parents if parent.rows[index] == row), None)
            if (quote := known or self.site(index).quote(self.request_of(row))) is None:
                return None
            quotes.append(quote)
        for slot, planned_kw in enumerate(self.planned_kw):
            alike = (
                p.losses_kw[slot]
                for p in parents
                if all(a[slot] == b[slot] for a, b in zip(p.rows, rows, strict=True))
            )
            if (loss_kw := next(alike, None)) is None:
                loss_kw = self.losses(tuple(kw - row[slot] for kw, row in zip(planned_kw, rows, strict=True)))
            if loss_kw is None:
                return None
            losses_kw.append(loss_kw)
        return Split(tuple(rows), tuple(quotes), tuple(losses_kw))
