"""The grid connection over the next hours, from what is known now."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

from gateway.planning.inputs.forecasts import recent_days_w, similar_day_w
from gateway.planning.inputs.prices import Prices
from gateway.planning.inputs.quarters import Quarters, local_time, quarter_at
from gateway.planning.problem import Connection
from gateway.site.energy import SeriesKind
from gateway.site.topology import Site

# How fast the present error of a forecast fades.
LOAD_HALF_LIFE_S, PV_HALF_LIFE_S = 1800.0, 5400.0
DAYLIGHT_W = 100.0
BRIGHTEST = 2.0  # times the forecast
FLAT_PRICE = 0.3  # with no price at all, any will do to prefer the sun


@dataclass(frozen=True)
class Knowledge:
    given: Mapping[SeriesKind, Quarters] = field(default_factory=dict)  # prices per kWh, forecasts in watts
    past: Mapping[str, Quarters] = field(default_factory=dict)  # measured `load`, `pv` and `grid`, in watts
    pv_w: float | None = None  # at present
    promised_w: Quarters = field(default_factory=dict)
    reserved_w: Quarters = field(default_factory=dict)


def connection_of(site: Site, edges_s: Sequence[float], net_w: float | None, known: Knowledge) -> Connection:
    """Each slot lies within one quarter of an hour. `net_w` is the load less PV at present, if that is measured."""
    file, zone, prices = site.file, ZoneInfo(site.file.timezone), Prices(site.file, known.given)
    quarters, waits_s = (
        [quarter_at(at_s) for at_s in edges_s[:-1]],
        [at_s - edges_s[0] for at_s in edges_s[:-1]],
    )
    pv_w = _pv_w(quarters, waits_s, known)
    present_w = None if net_w is None else net_w + pv_w[0]
    given, past = known.given.get("load", {}), known.past.get("load", {})
    usual_w = [given[q] if q in given else similar_day_w(past, q, zone, quarters[0]) for q in quarters]
    # A meter that sees PV which is not measured by itself has it in its past load already.
    if not known.past.get("pv") and past:
        usual_w = [
            w if w is None or q in given else w + sun_w
            for q, w, sun_w in zip(quarters, usual_w, pv_w, strict=True)
        ]
    load_w = [(present_w or 0.0) if watts is None else watts for watts in usual_w]
    error_w = 0.0 if present_w is None else present_w - load_w[0]
    load_w = [
        watts + error_w * 0.5 ** (wait_s / LOAD_HALF_LIFE_S) * (usual is not None)
        for watts, usual, wait_s in zip(load_w, usual_w, waits_s, strict=True)
    ]
    root = next(circuit for circuit in file.circuits if circuit.parent is None)
    fuse_kw = 3 * root.limit_a * file.voltage_v / 1000
    export_kw = file.energy_plan.export_limit_kw
    now = local_time(quarters[0], zone)
    month_began = quarter_at(now.replace(day=1, hour=0, minute=0).timestamp())
    return Connection(
        [watts / 1000 for watts in load_w],
        [watts / 1000 for watts in pv_w],
        _filled([prices.expected(quarter) for quarter in quarters]),
        [prices.feed_in(quarter) for quarter in quarters],
        min(kw for kw in (fuse_kw, root.limit_kw, root.demand_kw) if kw is not None),
        fuse_kw if export_kw is None else min(export_kw, fuse_kw),
        file.tariff.demand_charge,
        max([0.0, *(watts for q, watts in known.past.get("grid", {}).items() if q >= month_began)]) / 1000,
        {slot: known.promised_w[q] / 1000 for slot, q in enumerate(quarters) if q in known.promised_w},
        {slot: known.reserved_w[q] / 1000 for slot, q in enumerate(quarters) if known.reserved_w.get(q)},
        offset.total_seconds() if (offset := now.utcoffset()) else 0.0,
    )


def _pv_w(quarters: Sequence[int], waits_s: Sequence[float], known: Knowledge) -> list[float]:
    given, past = known.given.get("pv", {}), known.past.get("pv", {})
    usual_w = [given[q] if q in given else recent_days_w(past, q, quarters[0]) or 0.0 for q in quarters]
    if known.pv_w is None:
        return usual_w
    fading = [0.5 ** (wait_s / PV_HALF_LIFE_S) for wait_s in waits_s]
    if usual_w[0] < DAYLIGHT_W:
        return [
            watts + (known.pv_w - usual_w[0]) * share**3 * (known.pv_w > usual_w[0])
            for watts, share in zip(usual_w, fading, strict=True)
        ]
    brightness = min(known.pv_w / usual_w[0], BRIGHTEST)
    later_w = [watts * (1 + (brightness - 1) * share) for watts, share in zip(usual_w, fading, strict=True)]
    return [known.pv_w, *later_w[1:]]


def _filled(prices: Sequence[float | None]) -> list[float]:
    """No car waits for an hour whose price is unknown."""
    highest = max((price for price in prices if price is not None), default=FLAT_PRICE)
    return [highest if price is None else price for price in prices]
