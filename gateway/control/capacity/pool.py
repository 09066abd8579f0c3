"""The site's part of a transformer that it shares, less its other load."""

from collections.abc import Iterator

from gateway.control.capacity import Finding, Situation
from gateway.control.ceilings import Ceiling
from gateway.control.decision import Report
from gateway.language.text import Text
from gateway.values.phases import NO_CURRENT, larger, minus


def ceilings(situation: Situation) -> Iterator[Finding]:
    if (grant_a := situation.snapshot.grant_a) is not None:
        root = situation.site.roots[0].id
        yield Ceiling("pool", root, larger(minus(grant_a, situation.other_load[root].current_a), NO_CURRENT))
        text = Text("the site may draw %(amps)s A", amps=", ".join(f"{amps:.0f}" for amps in grant_a))
        yield Report(
            "pool", root, "limiting", text, dict(zip(("l1_a", "l2_a", "l3_a"), grant_a, strict=True))
        )
