"""Power: the sum of the phase currents, as surely as the voltage and the power factor are known."""

from msgspec import Struct

from gateway.control.estimate.bounds import Draw, Source
from gateway.control.estimate.knowledge import PhaseCount
from gateway.site.topology import Connector
from gateway.values.phases import OVERSHOOT_TOLERANCE_A, Currents, filled, on_phases
from gateway.values.readings import POWER_FACTOR, Reading

MAINS_TOLERANCE = 0.1  # EN 50160
MEASURED_TOLERANCE = 0.02  # the cable's drop, and what the voltage does between two readings


class Mains(Struct, frozen=True, gc=False):
    voltage_v: float
    tolerance: float


class PhaseSum(Struct, frozen=True, gc=False):
    """The sum of a car's phase currents."""

    source: Source
    least_a: float
    likely_a: float
    most_a: float
    from_s: float
    at_s: float
    noise_a: float = 0.0  # the part of the doubt that differs from one sum to the next


def mains_of(nominal_v: float, measured_v: float | None) -> Mains:
    if measured_v and abs(measured_v / nominal_v - 1) < 2 * MAINS_TOLERANCE:
        return Mains(measured_v, MEASURED_TOLERANCE)
    return Mains(nominal_v, MAINS_TOLERANCE)


def sum_of(
    source: Source, power_w: float, mains: Mains, from_s: float, at_s: float, error_w: float = 0.0
) -> PhaseSum:
    volts = mains.voltage_v
    least_a = max(power_w - error_w, 0.0) / (volts * (1 + mains.tolerance))
    most_a = (power_w + error_w) / (volts * (1 - mains.tolerance) * POWER_FACTOR)
    return PhaseSum(source, least_a, power_w / volts, most_a, from_s, at_s, error_w / volts)


def draw_of(
    total: PhaseSum, count: PhaseCount, reading: Reading, connector: Connector, allowed_a: int
) -> Draw:
    """Spread the sum over the charger's terminals. A car uses them in order, and draws alike on each."""
    possible = count.least if count.proved_by else len(connector.phases)
    least_a = total.least_a / possible
    # Until the phases are proved, all of the sum may be on one.
    most_a = total.most_a / (count.least if count.proved_by else 1)
    obeys = least_a <= allowed_a + OVERSHOOT_TOLERANCE_A
    most_a = min(most_a, max(allowed_a if obeys else connector.max_a, least_a))
    likely_a = min(total.likely_a / count.least, most_a)

    # Some chargers measure one phase beside the power.
    is_measured = reading.least_share == 1 and total.source is Source.POWER
    measured_a = reading.current_a if is_measured else (None, None, None)

    def on_first(terminals: int, current_a: float) -> Currents:
        return filled(measured_a, on_phases(current_a, connector.phases[:terminals]))

    likely = on_first(possible, likely_a)
    return Draw(
        total.source,
        on_first(count.least, least_a),
        likely,
        on_first(possible, most_a),
        total.from_s,
        total.at_s,
        reading.stale_at_s + total.at_s - total.from_s,
        reading.is_quick and total.source is Source.POWER,
        max(likely),
    )
