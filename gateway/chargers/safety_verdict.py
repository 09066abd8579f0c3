"""Whether the fuses hold without the gateway, a power cut included: for each charger, and for the site."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from gateway.chargers.charger import LiveCharger
from gateway.language.text import Joined, Text, marked
from gateway.ports.evidence import HARDWARE_CURE, Promise
from gateway.ports.reports import WHOLE_CHARGER
from gateway.site.quirks import Quirks
from gateway.site.topology import Site, worst_other_load_a
from gateway.values.phases import PHASES, Currents, on_phases, total

COMMISSION_CURE = Text("Run `ampgate commission` on it, or wait until it has shown this in service.")
MODBUS_CURE = Text(
    "With a car charging, pull its network cable, and then switch it off and on. If the car "
    "goes to the fallback both times, give it `quirks: {after_power_cut: keeps-fallback}`."
)
_NOT_YET_SEEN = {
    Promise.LEASE_ENDS: marked("No limit has yet been seen to run out%(place)s."),
    Promise.FALLBACK_AT_START: marked("No car has yet been seen to start on the fallback%(place)s."),
    Promise.FALLBACK_AFTER_BOOT: marked(
        "The fallback has not yet been seen to hold after a restart%(place)s."
    ),
}


class Safety(StrEnum):
    SAFE = "safe"
    UNPROVEN = "unproven"
    NOT_SAFE = "not-safe"


IN_WORDS = {
    Safety.SAFE: Text("safe without the gateway"),
    Safety.UNPROVEN: Text("unproven"),
    Safety.NOT_SAFE: Text("not safe"),
}


@dataclass(frozen=True, slots=True)
class Ground:
    """One thing that a verdict rests on."""

    verdict: Safety
    text: str
    cure: str | None = None
    seen: datetime | None = None


@dataclass(frozen=True, slots=True)
class CircuitVerdict:
    """Each current includes the worst other load."""

    verdict: Safety
    on_fallbacks_a: Currents
    known_worst_a: Currents  # chargers that are not safe at their maximum
    worst_a: Currents  # the unproven ones as well


def worst_of(verdicts: Iterator[Safety]) -> Safety:
    return max(verdicts, key=list(Safety).index, default=Safety.SAFE)


def stated_flaws(quirks: Quirks) -> Iterator[str]:
    """Each is said of a charger, as in "It drops its limits offline"."""
    if quirks.offline == "drops-limits":
        yield Text("drops its limits offline")
    if quirks.expiry == "none":
        yield Text("takes no limit that expires")
    if (quirks.purpose, quirks.kind) == ("default", "relative"):
        yield Text("gives each car the last limit anew")
    if quirks.after_power_cut == "unlimited":
        yield Text("offers its maximum after a power cut, until the gateway is back")


def grounds_of(charger: LiveCharger) -> list[Ground]:
    connectors = [live.connector for live in charger.connectors.values()]
    if all((c.lowered_from_a or c.fallback_a) >= c.max_a for c in connectors):
        return [Ground(Safety.SAFE, Text("The fuses allow for all that its hardware can offer."))]
    grounds = [
        Ground(Safety.NOT_SAFE, Text("It %(flaw)s.", flaw=flaw), HARDWARE_CURE)
        for flaw in stated_flaws(charger.quirks)
    ]
    grounds += _of_its_fallbacks(charger)
    if any(live.fallback.needs_clock for live in charger.connectors.values()):
        text: str = Text(
            "Its fallback goes by its calendar, so it would have no limit if its clock were set back."
        )
        grounds.append(Ground(Safety.UNPROVEN, text, HARDWARE_CURE))
    for found in charger.evidence.findings:
        is_named = found.connector != WHOLE_CHARGER and len(connectors) > 1
        text = (
            Text("Connector %(number)s: %(text)s", number=found.connector, text=found.text)
            if is_named
            else found.text
        )
        if found.is_kept:
            grounds.append(Ground(Safety.SAFE, text, None, found.at))
        else:
            grounds.append(Ground(Safety.NOT_SAFE, text, found.cure or HARDWARE_CURE, found.at))
    return [*grounds, *_still_to_be_shown(charger)]


def _of_its_fallbacks(charger: LiveCharger) -> Iterator[Ground]:
    for number, live in charger.connectors.items():
        if live.fallback.is_refused:
            cure = Text("Turn on its smart charging. Failing that: %(cure)s", cure=HARDWARE_CURE)
            yield Ground(
                Safety.NOT_SAFE, Text("Connector %(number)s refuses its fallback.", number=number), cure
            )
        elif not live.has_fallback:
            yield Ground(
                Safety.UNPROVEN,
                Text("Connector %(number)s does not have its fallback yet.", number=number),
                Text("Connect it."),
            )
        elif not live.connector.fallback_a and charger.quirks.pauses_badly:
            text = Text(
                "Connector %(number)s has a fallback of 0 A, which this charger cannot keep.", number=number
            )
            yield Ground(Safety.NOT_SAFE, text, Text("Give it a fallback_a of 6 A or more in the site file."))


def _still_to_be_shown(charger: LiveCharger) -> Iterator[Ground]:
    """A quirk profile from `commission` carries its results over to other chargers of the same firmware."""
    evidence, quirks = charger.evidence, charger.quirks
    stated = {Promise.LEASE_ENDS} if quirks.expiry == "proven" else set()
    if quirks.after_power_cut == "keeps-fallback":
        stated |= {Promise.FALLBACK_AT_START, Promise.FALLBACK_AFTER_BOOT}
        if quirks.expiry == "watchdog":  # one failsafe does all three
            stated.add(Promise.LEASE_ENDS)
    if stated:
        proved = [Text("that its limits run out")] * (Promise.LEASE_ENDS in stated)
        proved += [Text("that it keeps its fallback in a power cut")] * (
            Promise.FALLBACK_AFTER_BOOT in stated
        )
        yield Ground(Safety.SAFE, Text("Its quirks state %(facts)s.", facts=Joined(proved, marked(" and "))))
    for promise, text in _NOT_YET_SEEN.items():
        lacking = [str(number) for number in charger.connectors if not evidence.is_proved(promise, number)]
        # Only the store of fallbacks is known to treat connectors differently.
        is_proved = len(lacking) < len(charger.connectors) and promise is not Promise.FALLBACK_AFTER_BOOT
        if lacking and not is_proved and promise not in stated | evidence.broken:
            place = (
                Text(" at connector %(numbers)s", numbers=", ".join(lacking))
                if len(charger.connectors) > 1
                else ""
            )
            cure = MODBUS_CURE if charger.entry.modbus else COMMISSION_CURE
            yield Ground(Safety.UNPROVEN, Text(text, place=place), cure)


def verdict_of(charger: LiveCharger) -> Safety:
    return worst_of(ground.verdict for ground in grounds_of(charger))


def circuit_verdicts(site: Site, verdicts: Mapping[str, Safety]) -> dict[str, CircuitVerdict]:
    """With a car at every connector, once the leases have ended. `verdicts` are those of the chargers."""

    def load_a(circuit_id: str, *unlimited: Safety) -> Currents:
        cars_a = (
            on_phases(
                c.max_a if verdicts[c.id.charger] in unlimited else c.lowered_from_a or c.fallback_a, c.phases
            )
            for c in site.connectors.values()
            if circuit_id in c.path
        )
        return total([on_phases(worst_other_load_a(site.circuits, circuit_id), PHASES), *cars_a])

    found = {}
    for circuit in site.circuits.values():
        known_a = load_a(circuit.id, Safety.NOT_SAFE)
        worst_a = load_a(circuit.id, Safety.NOT_SAFE, Safety.UNPROVEN)
        verdict = Safety.SAFE
        if round(max(worst_a), 6) > circuit.limit_a:
            verdict = Safety.NOT_SAFE if round(max(known_a), 6) > circuit.limit_a else Safety.UNPROVEN
        found[circuit.id] = CircuitVerdict(verdict, load_a(circuit.id), known_a, worst_a)
    return found
