"""In plain words, for a charger's page: what it reports, what was inferred from that, and what would give more."""

from dataclasses import dataclass

from gateway.chargers.connector.live import LiveConnector
from gateway.chargers.connector.readings import Quantity, Readings
from gateway.control.estimate.bounds import Source
from gateway.control.estimate.knowledge import CarKnowledge
from gateway.site.topology import Site
from gateway.values.readings import QUICK_PERIOD_S, sample_interval_s
from gateway.web.status import car_phases

QUANTITIES = {
    Quantity.CURRENTS: "Phase currents",
    Quantity.POWER: "Power, but no phase currents",
    Quantity.REGISTER: "Only its energy counter",
}
PHASES_FROM = {
    Source.CURRENTS: "measured by the charger",
    Source.POWER: "from how its power followed a raise and a cut of the limit",
    Source.REGISTER: "from how its energy counter followed a raise and a cut of the limit",
    Source.METER: "from the steps that the circuit's meter showed",
}
DRAW_FROM = {
    Source.CURRENTS: "measured by the charger",
    Source.POWER: "worked out from its power",
    Source.REGISTER: "worked out from its energy counter",
}


@dataclass(frozen=True, slots=True)
class Learning:
    reports: str
    phases: str
    maximum: str
    rows: list[tuple[int, float]]  # each limit with the draw at it
    rows_from: str
    advice: list[str]


def learning_of(live: LiveConnector, known: CarKnowledge | None, site: Site) -> Learning:
    expectation = known.expectation if known else None
    rows_from = DRAW_FROM[known.draw.source] if known and known.draw else "seen on the circuit's meter"
    maximum_a = expectation.maximum_a if expectation else None
    return Learning(
        _reports(live.readings),
        _phases(live, known),
        f"{maximum_a:g} A, {rows_from}" if maximum_a else "not reached" if known else "no car",
        [(limit_a, max(amps)) for limit_a, amps in expectation.rows] if expectation else [],
        rows_from,
        _advice(live, site) if live.connector.controlled else [],
    )


def _reports(readings: Readings) -> str:
    if readings.best is None:
        return "Nothing so far"
    pace = f", every {readings.period_s:.0f} s" if readings.period_s else ""
    return QUANTITIES[readings.best] + pace


def _phases(live: LiveConnector, known: CarKnowledge | None) -> str:
    if known is None:
        return "no car"
    if phases := car_phases(live, known):
        is_measured = known.draw is not None and known.draw.source is Source.CURRENTS
        source = Source.CURRENTS if is_measured else known.phases.proved_by
        return (
            f"{', '.join(phases)}, {PHASES_FROM[source] if source else 'since it draws too much for fewer'}"
        )
    return "not proved yet, so current is reserved on all of the charger's phases"


def _advice(live: LiveConnector, site: Site) -> list[str]:
    readings, control = live.readings, site.file.control
    if not control.learn:
        return ["Set learn: true under control in the site file. Now every car's whole limit is reserved."]
    is_unheard = readings.best is None and live.limit is not None
    if readings.best is None and not is_unheard:
        return []
    advice = []
    if readings.best is not Quantity.CURRENTS:
        advice.append(
            "Have it send the current on each phase: add Current.Import to its MeterValuesSampledData "
            "(TxUpdatedMeasurands in OCPP 2.0.1). A car's unused phases are then freed sooner, and more surely."
        )
    unmetered = [circuit for circuit in live.connector.path if not site.circuits[circuit].meter]
    is_slow = readings.is_slow or readings.best in (None, Quantity.REGISTER)
    if readings.is_slow:
        interval_s = live.quirks.sample_interval_s or 0
        where = (
            "its quirk sample_interval_s"
            if interval_s > QUICK_PERIOD_S
            else ("its MeterValueSampleInterval (TxUpdatedInterval in OCPP 2.0.1)")
        )
        advice.append(
            f"If the charger allows it, set {where} to {sample_interval_s(control)} s. "
            "Current that a car leaves unused can then go to others."
        )
    if is_slow and unmetered:
        advice.append(
            f"A meter on {' and on '.join(unmetered)} would show within seconds what the car does, "
            "and makes up for much of what the charger does not report."
        )
    return advice
