"""Turns the meter values of either version into samples. One that cannot be read is absent, never zero."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from drivers.ocpp.readings.charger_clock import ChargerClock, Moment
from drivers.ocpp.readings.measurands import AT_START, INLET, NEUTRAL, NO_PHASE, Meaning, Quantity, meaning
from drivers.ocpp.readings.signed_values import signed_reading
from drivers.ocpp.transport.fields import Fields, to_number
from drivers.ocpp.transport.frames import Json
from gateway.ports.reports import Sample
from gateway.values.phases import PartialCurrents
from gateway.values.signed import SignedReading

MAX_GROUPS = 1000  # of a longer list, the first and the last ones are read
MAX_VALUES_PER_GROUP = 100
MAX_LABEL_LENGTH = 64
MAX_MULTIPLIER = 9
MOST_LABELS = 1024
SINGLE_PHASE_WITHIN = 0.25
# Below zero, no more than a meter's noise is believed; negative import must never look like free current.
_RANGES = {
    Quantity.CURRENT: (-0.1, 2000.0),
    Quantity.POWER: (-20.0, 2e6),
    Quantity.ENERGY: (0.0, 1e12),
    Quantity.VOLTAGE: (0.0, 1500.0),
}
_RANGES |= {at_start: _RANGES[present] for present, at_start in AT_START.items()}
_PRESENT = {at_start: present for present, at_start in AT_START.items()}

ByPhase = dict[int, float]
Group = dict[Quantity, tuple[int, ByPhase]]  # with the best location that it was given for
_Label = tuple[Quantity | None, int, int, float, str | None, float, float]  # a `Meaning`, and its range

_labels: dict[tuple[Any, ...], _Label] = {}


class MeterValues(NamedTuple):
    samples: list[Sample]  # oldest first
    start_wh: float | None
    signed: Sequence[SignedReading] = ()

    @property
    def first_wh(self) -> float | None:
        registers = (self.start_wh, *(sample.energy_wh for sample in self.samples))
        return next((register for register in registers if register is not None), None)

    @property
    def last_wh(self) -> float | None:
        return next((s.energy_wh for s in reversed(self.samples) if s.energy_wh is not None), None)


class SampleReader:
    """One per charger, since it remembers what the charger measures at a better place than its inlet."""

    def __init__(
        self, clock: ChargerClock, voltage_v: float, repairs: Counter[str], *, is_dc: bool = False
    ) -> None:
        self.is_dc = is_dc
        self._clock = clock
        self._voltage_v = voltage_v
        self._repairs = repairs
        self._beyond_inlet: set[Quantity] = set()
        self._may_be_signed = False  # of the message being read; plain ones are spared a second pass

    def read(self, entries: list[Json], *, as_history: bool = False) -> MeterValues:
        """`as_history`: their timestamps are old on purpose, and say nothing of the charger's clock."""
        if len(entries) > MAX_GROUPS:
            entries = entries[:1] + entries[1 - MAX_GROUPS :]
        groups: dict[object, Group] = {}
        self._may_be_signed = False
        for entry in entries:
            fields = Fields(entry, self._repairs)
            stamp = fields.get("timestamp")
            group = groups.setdefault(stamp if type(stamp) is str else None, {})
            self._add(group, fields.objects("sampledValue")[:MAX_VALUES_PER_GROUP])
        samples, start_wh = [], None
        for stamp, group in groups.items():
            if not _PRESENT.keys().isdisjoint(group):
                if Quantity.ENERGY_AT_START in group:
                    start_wh = _total(group.pop(Quantity.ENERGY_AT_START)[1])
                self._settle_start_values(group, is_alone=len(groups) == 1 and not as_history)
            if group:
                at = self._clock.planned(stamp) if as_history else None
                samples.append(
                    self._sample(Moment(at, False) if at else self._clock.read_reading(stamp), group)
                )
        if len(samples) > 1:
            samples.sort(key=lambda sample: sample.taken_at)
        return MeterValues(samples, start_wh, self.signed(entries) if self._may_be_signed else ())

    def signed(self, entries: list[Json]) -> list[SignedReading]:
        found = []
        for entry in entries[:MAX_GROUPS]:
            fields = Fields(entry, Counter())  # its repairs are counted already
            taken = self._clock.placed(fields.get("timestamp"))
            for value in fields.objects("sampledValue")[:MAX_VALUES_PER_GROUP]:
                if reading := signed_reading(Fields(value, self._repairs), taken):
                    found.append(reading)
        return found

    def _settle_start_values(self, group: Group, *, is_alone: bool) -> None:
        """Beside other values, those marked as a session's first are a repeat. Alone, they are the reading."""
        marked = {_PRESENT[quantity]: group.pop(quantity) for quantity in _PRESENT.keys() & group.keys()}
        # Zeros are what every session begins with, and say nothing of what the car draws next.
        if is_alone and not group and any(any(by_phase.values()) for _, by_phase in marked.values()):
            group |= marked

    def _add(self, group: Group, values: list[Json]) -> None:
        for value in values:
            quantity, phase, location, scale, repair, lowest, highest = _label(value)
            if repair:
                self._repairs[repair] += 1
            if "signedMeterValue" in value or (quantity is None and value.get("format", "Raw") != "Raw"):
                self._may_be_signed = True
            if quantity is None:
                continue
            if location != INLET and quantity not in self._beyond_inlet:
                self._beyond_inlet.add(quantity)
                group.pop(quantity, None)
            try:
                number = float(raw) if type(raw := value.get("value")) is str else to_number(raw)
            except ValueError:
                number = to_number(raw)
            if number is None or not lowest <= (number := number * scale) <= highest:
                self._repairs["unusable-sample"] += 1
                self._may_be_signed = True  # without saying so
                continue
            if location == INLET and quantity in self._beyond_inlet:
                continue
            if scale != 1 or number < 0:
                number = round(max(number, 0.0), 3)
            best = group.get(quantity)
            if best is None or location < best[0]:
                group[quantity] = (location, {phase: number})
            elif location == best[0] and number > best[1].get(phase, -1.0):
                # Of two values in different contexts, the higher is the later register and the safer current.
                best[1][phase] = number

    def _sample(self, moment: Moment, group: Group) -> Sample:
        sample = Sample(moment.at, moment.is_live)
        if Quantity.ENERGY in group:
            sample.energy_wh = _total(group[Quantity.ENERGY][1])
        power_w = group[Quantity.POWER][1] if Quantity.POWER in group else {}
        sample.power_w = _total(power_w)
        volts = group[Quantity.VOLTAGE][1] if Quantity.VOLTAGE in group else {}
        sample.voltage_v = (volts.get(0, volts.get(NO_PHASE)), volts.get(1), volts.get(2))
        if Quantity.CURRENT in group:
            current_a = group[Quantity.CURRENT][1]
            sample.current_a = (current_a.get(0), current_a.get(1), current_a.get(2))
            sample.unlabelled_a = current_a.get(NO_PHASE)
            if self.is_dc:
                if sample.power_w is None and NO_PHASE in volts and NO_PHASE in current_a:
                    sample.power_w = volts[NO_PHASE] * current_a[NO_PHASE]
            elif None in sample.current_a and (
                NO_PHASE in power_w or len(power_w) >= 3 or power_w.keys() == {NEUTRAL}
            ):
                sample.current_a = self._completed(sample, current_a.get(NEUTRAL), group)
        return sample

    def _completed(self, sample: Sample, neutral_a: float | None, group: Group) -> PartialCurrents:
        """The phases left out are empty only if those given explain the whole power."""
        l1, l2, l3 = sample.current_a
        if sample.current_a == (None, None, None):
            l1 = neutral_a if sample.unlabelled_a is None else None
            if not l1:
                return sample.current_a
        volts = group[Quantity.VOLTAGE][1].get(0, 0.0) if Quantity.VOLTAGE in group else 0.0
        explained_w = ((l1 or 0) + (l2 or 0) + (l3 or 0)) * (volts if 90 < volts < 300 else self._voltage_v)
        if sample.power_w is None or abs(sample.power_w - explained_w) > SINGLE_PHASE_WITHIN * explained_w:
            return sample.current_a
        # To leave out empty phases is no fault: a single-phase wallbox has no others.
        if sample.current_a == (None, None, None):
            self._repairs["phases-from-power"] += 1
        return (l1 or 0.0, l2 or 0.0, l3 or 0.0)


def _label(value: Json) -> _Label:
    """A site's chargers use the same few labels all day, so each is worked out once."""
    get = value.get
    unit, exponent = get("unit"), None
    if unit_of_measure := get("unitOfMeasure"):
        if type(unit_of_measure) is dict:
            unit, exponent = unit_of_measure.get("unit"), unit_of_measure.get("multiplier")
        elif type(unit_of_measure) is str:
            unit = unit_of_measure
    key = (get("measurand"), get("phase"), unit, get("location"), get("context"), get("format"), exponent)
    try:
        return _labels[key]
    except (KeyError, TypeError):
        return _new_label(key)


def _new_label(key: tuple[Any, ...]) -> _Label:
    texts, exponent = [part or "" for part in key[:5]], to_number(key[6] or 0)
    if exponent is None or abs(exponent) > MAX_MULTIPLIER:
        return (*Meaning(None, repair="unknown-unit"), 0.0, 0.0)
    if any(type(text) is not str or len(text) > MAX_LABEL_LENGTH for text in texts):
        return (*Meaning(None, repair="unusable-sample"), 0.0, 0.0)
    own = meaning(*texts)
    own = own._replace(
        quantity=None if key[5] == "SignedData" else own.quantity, scale=own.scale * 10.0**exponent
    )
    label = (*own, *(_RANGES[own.quantity] if own.quantity else (0.0, 0.0)))
    if all(part is None or (type(part) in (str, int) and len(str(part)) <= MAX_LABEL_LENGTH) for part in key):
        if len(_labels) >= MOST_LABELS:
            _labels.clear()
        _labels[key] = label
    return label


def _total(by_phase: ByPhase) -> float | None:
    """The stated total, or else the sum of the phases; never both. N is the total where there is no other."""
    if by_phase.get(NO_PHASE) or (len(by_phase) == 1 and NO_PHASE in by_phase):
        return by_phase[NO_PHASE]
    parts = [number for phase, number in by_phase.items() if phase != NEUTRAL]
    return round(sum(parts), 3) if parts else by_phase.get(NEUTRAL)
