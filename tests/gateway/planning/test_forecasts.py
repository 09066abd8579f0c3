import random
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from gateway.planning.inputs import forecasts
from gateway.planning.inputs.grid_forecast import Knowledge, connection_of
from gateway.planning.inputs.prices import Prices
from gateway.planning.inputs.quarters import QUARTER_S, local_time, quarter_at
from tests.sites import make_site

BERLIN = ZoneInfo("Europe/Berlin")
NIGHT_TARIFF = {"price": 0.4, "periods": [{"start": "22:00", "end": "03:00", "price": 0.2}]}


def quarter(*moment):
    return quarter_at(datetime(*moment, tzinfo=BERLIN).timestamp())


def office_w(q):
    local = local_time(q, BERLIN)
    return 5000.0 if local.weekday() < 5 and 8 <= local.hour < 17 else 500.0


@pytest.mark.parametrize("monday", [(2026, 3, 30), (2026, 10, 26)])
@pytest.mark.parametrize("days", [5, 30])
def test_similar_days_go_by_the_clock_across_its_change(monday, days):
    now = quarter(*monday)
    past = {q: office_w(q) for q in range(now - 96 * days, now)}
    assert all(forecasts.similar_day_w(past, q, BERLIN, now) == office_w(q) for q in range(now, now + 96))


def test_no_forecast_sees_the_future():
    now = quarter(2026, 6, 1)
    future = dict.fromkeys(range(now, now + 2000), 1.0)
    assert (
        forecasts.similar_day_w(future, now + 900, BERLIN, now)
        is forecasts.recent_days_w(future, now + 900, now)
        is None
    )


def test_the_errors_match_the_noise():
    rng, now = random.Random(1), quarter(2026, 6, 1)
    load = {q: office_w(q) + rng.gauss(0, 200) for q in range(now - 96 * 42, now)}
    errors = forecasts.tested(load, {}, BERLIN, now)["net"][10]
    assert errors.deciles_w == pytest.approx((-290, 290), abs=120)
    assert [errors.share_below(watts) for watts in (-1000, 0, 1000)] == pytest.approx([0, 0.5, 1], abs=0.12)


@pytest.mark.parametrize(("day", "cheap_hours"), [((2026, 3, 29), 4), ((2026, 10, 25), 6), ((2026, 6, 1), 5)])
def test_a_tariff_follows_the_clock(day, cheap_hours):
    prices = Prices(make_site(timezone="Europe/Berlin", tariff=NIGHT_TARIFF).file, {})
    quarters = range(quarter(*day), quarter(*day, 23, 59) + 1)
    assert sum(prices.known(q) == 0.2 for q in quarters) == 4 * cheap_hours


def test_a_series_gets_surcharge_and_tax_and_its_last_day_stands_in_for_the_next():
    file, now = make_site(tariff={"surcharge": 0.1, "tax_percent": 20}).file, quarter(2026, 6, 1)
    prices = Prices(file, {"price": {now: -0.2, now + 1: 0.4}})
    assert (prices.known(now), prices.expected(now + 96), prices.known(now + 96)) == (
        pytest.approx(-0.12),
        prices.known(now),
        None,
    )
    assert prices.mean(QUARTER_S * (now + 0.5), QUARTER_S * (now + 2)) == pytest.approx((-0.12 + 2 * 0.6) / 3)


def test_a_forecast_begins_at_what_is_measured_and_returns_to_the_usual():
    now = quarter(2026, 6, 1, 9)
    days = range(now - 96 * 7, now)
    known = Knowledge(
        past={"load": dict.fromkeys(days, 1000.0), "pv": dict.fromkeys(days, 8000.0)}, pv_w=2000
    )
    grid = connection_of(make_site(), [QUARTER_S * q for q in range(now, now + 97)], 1000, known)
    assert (grid.load_kw[0], grid.pv_kw[0], grid.load_kw[-1], grid.pv_kw[-1]) == pytest.approx(
        (3, 2, 1, 8), abs=0.01
    )
