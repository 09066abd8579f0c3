"""The TCP-like window as a ceiling on a circuit's charging power."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from gateway.control.capacity import Finding, Remembered, Situation
from gateway.control.capacity.grid import indicator, voltages
from gateway.control.capacity.grid.window import Window, react
from gateway.control.decision import Report
from gateway.control.estimate.booking import Car, Standing
from gateway.control.free_current import SumCeiling
from gateway.control.snapshot import Snapshot
from gateway.language.text import Joined, Text, marked
from gateway.site.grid import TcpSettings
from gateway.site.section import MIN_CURRENT_A
from gateway.values.alert import Alert

SOURCE = "tcp"
EARLY_S = 0.5  # a cycle that comes a moment early still counts
MISSED_INDICATIONS = 3
SILENT_START_S = 60.0  # chargers report no voltage before a car is there


@dataclass(frozen=True, slots=True)
class State:
    window: Window
    history: tuple[tuple[float, float], ...]  # the indications since the last reaction, each after its time
    indicate_at_s: float
    react_at_s: float


def ceilings(situation: Situation) -> Iterator[Finding]:
    for circuit in situation.site.file.circuits:
        if circuit.tcp:
            yield from _of_circuit(situation, circuit.id, circuit.tcp)


def _of_circuit(situation: Situation, circuit: str, tcp: TcpSettings) -> Iterator[Finding]:
    now_s, voltage_v = situation.snapshot.now_s, situation.site.file.voltage_v
    cars = [car for car in situation.cars.values() if circuit in car.connector.path]
    inputs = _inputs(situation, circuit, tcp, cars)
    value = indicator.combined(list(inputs.values()))
    state = situation.recall(SOURCE, circuit, State)
    if state is None or not cars:
        # The paper starts at its minimum so that the car stays connected, which here takes 6 A on each phase.
        start_kw = min(max(tcp.min_kw, 3 * MIN_CURRENT_A * voltage_v / 1000), tcp.max_kw)
        state = State(Window(start_kw, tcp.alpha * tcp.usual_kw), (), now_s, now_s + tcp.react_s)
    if now_s >= state.indicate_at_s - EARLY_S:
        recent = (entry for entry in state.history if entry[0] > now_s - tcp.react_s + EARLY_S)
        due_s = max(state.indicate_at_s + tcp.indicate_s, now_s + 2 * EARLY_S)
        state = replace(state, history=(*recent, (now_s, value)), indicate_at_s=due_s)
    if now_s >= state.react_at_s - EARLY_S:
        # Earlier greens must not outvote an input that is stale now.
        mean = indicator.weighted([own for _, own in state.history])
        colour = indicator.colour_of(min(mean, indicator.STALE) if None in inputs.values() else mean)
        window = react(state.window, colour, tcp, _used_kw(cars, voltage_v))
        state = replace(state, window=window, react_at_s=now_s + tcp.react_s)
    window = state.window
    yield Remembered(SOURCE, circuit, state)
    yield SumCeiling(SOURCE, circuit, window.power_kw * 1000 / voltage_v)
    text = (
        Text("Cars may draw %(kw).1f kW (%(step)s)", kw=window.power_kw, step=window.action)
        if cars
        else Text("No car is charging")
    )
    values = {"indicator": value, "window_kw": window.power_kw, "threshold_kw": window.threshold_kw}
    stale = [name for name, own in inputs.items() if own is None]
    yield Report(SOURCE, circuit, "stale" if stale else indicator.colour_of(value), text, values)
    if stale and any(now_s > car.visit.arrived_s + SILENT_START_S for car in cars):
        message = Text(
            "The grid indicator of %(circuit)s lacks %(inputs)s, so charging there is being cut back.",
            circuit=circuit,
            inputs=Joined(stale, marked(" and ")),
        )
        yield Alert("indicator-stale", circuit, message)


def _inputs(situation: Situation, circuit: str, tcp: TcpSettings, cars: list[Car]) -> dict[str, float | None]:
    """In their order of importance. None is stale."""
    site, snapshot = situation.site, situation.snapshot
    if tcp.indicator_topic:
        value, at_s = snapshot.indicators.get(circuit, (None, 0.0))
        is_fresh = snapshot.now_s < at_s + MISSED_INDICATIONS * tcp.indicate_s
        return {Text("the published indicator"): value if is_fresh else None}
    local_v = voltages.at_meter_v(snapshot, tcp.local or site.circuits[circuit].meter)
    if not (local_v or tcp.local):
        local_v = [volts for car in cars for volts in car.state.voltages_v]
        local_v = local_v or voltages.at_nearest_meter_v(site, snapshot, site.circuits[circuit].path)
    inputs: dict[str, float | None] = (
        {Text("the transformer's load"): _load(snapshot, tcp)} if tcp.transformer else {}
    )
    inputs[Text("the local voltage")] = indicator.of_phases(local_v, tcp.voltage_v)
    for name, meter in (
        (Text("the transformer's voltage"), tcp.transformer),
        (Text("the critical point's voltage"), tcp.critical_point),
    ):
        if meter:
            inputs[name] = indicator.of_phases(voltages.at_meter_v(snapshot, meter), tcp.voltage_v)
    return inputs


def _load(snapshot: Snapshot, tcp: TcpSettings) -> float | None:
    if (reading := voltages.fresh_point(snapshot, tcp.transformer)) is None:
        return None
    apparent_va = sum(
        abs(amps) * (volts or 0.0) for amps, volts in zip(reading.current_a, reading.voltage_v, strict=True)
    )
    # More charging relieves a transformer that feeds back.
    load_va = max(apparent_va, abs(reading.power_w)) * (-1 if reading.power_w < 0 else 1)
    return indicator.indicate(load_va / 1000, tcp.load_kva)


def _used_kw(cars: list[Car], voltage_v: float) -> float | None:
    if any(car.draw is None for car in cars) or not any(car.standing is Standing.ACTIVE for car in cars):
        return None
    return sum(sum(car.drawn_a) for car in cars) * voltage_v / 1000 or None
