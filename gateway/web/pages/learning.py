"""In plain words, for a charger's page: what it reports, what was inferred from that, and what would give more."""

from dataclasses import dataclass

from gateway.chargers.connector.live import LiveConnector
from gateway.chargers.connector.readings import Quantity, Readings
from gateway.control.estimate.bounds import Source
from gateway.control.estimate.knowledge import CarKnowledge
from gateway.language.text import Joined, Text, marked
from gateway.site.topology import Site
from gateway.values.readings import QUICK_PERIOD_S, sample_interval_s
from gateway.web.reasons import has_car
from gateway.web.status import car_phases

QUANTITIES = {
    Quantity.CURRENTS: Text("Phase currents"),
    Quantity.POWER: Text("Power, but no phase currents"),
    Quantity.REGISTER: Text("Only its energy counter"),
}
PHASES_FROM = {
    Source.CURRENTS: Text("measured by the charger"),
    Source.POWER: Text("from how its power followed a raise and a cut of the limit"),
    Source.REGISTER: Text("from how its energy counter followed a raise and a cut of the limit"),
    Source.METER: Text("from the steps that the circuit's meter showed"),
}
DRAW_FROM = {
    Source.CURRENTS: Text("measured by the charger"),
    Source.POWER: Text("worked out from its power"),
    Source.REGISTER: Text("worked out from its energy counter"),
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
    rows_from = DRAW_FROM[known.draw.source] if known and known.draw else Text("seen on the circuit's meter")
    maximum_a = expectation.maximum_a if expectation else None
    return Learning(
        _reports(live.readings),
        _phases(live, known),
        Text("%(amps)g A, %(source)s", amps=maximum_a, source=rows_from)
        if maximum_a
        else Text("not reached")
        if known
        else _unknown(live),
        [(limit_a, max(amps)) for limit_a, amps in expectation.rows] if expectation else [],
        rows_from,
        _advice(live, site) if live.connector.controlled else [],
    )


def _unknown(live: LiveConnector) -> str:
    return Text("not known until it charges") if has_car(live) else Text("no car")


def _reports(readings: Readings) -> str:
    if readings.best is None:
        return Text("Nothing so far")
    pace = Text("every %(seconds).0f s", seconds=readings.period_s) if readings.period_s else ""
    return Joined([QUANTITIES[readings.best], pace], ", ")


def _phases(live: LiveConnector, known: CarKnowledge | None) -> str:
    if known is None:
        return _unknown(live)
    if phases := car_phases(live, known):
        is_measured = known.draw is not None and known.draw.source is Source.CURRENTS
        source = Source.CURRENTS if is_measured else known.phases.proved_by
        return Joined(
            [*phases, PHASES_FROM[source] if source else Text("since it draws too much for fewer")], ", "
        )
    return Text("not proved yet, so current is reserved on all of the charger's phases")


def _advice(live: LiveConnector, site: Site) -> list[str]:
    readings, control = live.readings, site.file.control
    if not control.learn:
        return [
            Text("Set learn: true under control in the site file. Now every car's whole limit is reserved.")
        ]
    is_unheard = readings.best is None and live.limit is not None
    if readings.best is None and not is_unheard:
        return []
    advice: list[str] = []
    if readings.best is not Quantity.CURRENTS:
        advice.append(
            Text(
                "Have it send the current on each phase: add Current.Import to its MeterValuesSampledData "
                "(TxUpdatedMeasurands in OCPP 2.0.1). A car's unused phases are then freed sooner, and "
                "more surely."
            )
        )
    unmetered = [circuit for circuit in live.connector.path if not site.circuits[circuit].meter]
    is_slow = readings.is_slow or readings.best in (None, Quantity.REGISTER)
    if readings.is_slow:
        interval_s = live.quirks.sample_interval_s or 0
        where = (
            Text("its quirk sample_interval_s")
            if interval_s > QUICK_PERIOD_S
            else (Text("its MeterValueSampleInterval (TxUpdatedInterval in OCPP 2.0.1)"))
        )
        advice.append(
            Text(
                "If the charger allows it, set %(setting)s to %(seconds)s s. Current that a car leaves "
                "unused can then go to others.",
                setting=where,
                seconds=sample_interval_s(control),
            )
        )
    if is_slow and unmetered:
        circuits = Joined((Text("%(circuit)s", circuit=own) for own in unmetered), marked(" and "))
        advice.append(
            Text(
                "A meter on %(circuits)s would show within seconds what the car does, and makes up for "
                "much of what the charger does not report.",
                circuits=circuits,
            )
        )
    return advice
