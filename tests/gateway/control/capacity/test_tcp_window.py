"""Against sequences worked out from sections 3.3 and 4.2 of Alyousef and de Meer (2019)."""

import pytest

from gateway.control.capacity.grid import indicator
from gateway.control.capacity.grid.indicator import Colour
from gateway.control.capacity.grid.window import Window, counted, react
from gateway.site.grid import TcpSettings

PAPER = TcpSettings()
SIGNS = dict(zip(("R-", "Y-", "G", "Y+", "R+"), Colour, strict=True))


def windows(signals, power_kw, threshold_kw):
    window, found = Window(power_kw, threshold_kw), []
    for sign in signals.split():
        found.append(window := react(window, SIGNS[sign], PAPER))
    return found


@pytest.mark.parametrize(
    ("signals", "start_kw", "powers_kw", "threshold_kw"),
    [
        ("G G G G G G G G G", (1.3, 13.2), [3.3, 7.3, 15.3, 17.3, 19.3, 21.3, 23.3, 24.2, 24.2], 13.2),
        ("Y- Y- Y-", (24, 13.2), [24, 18, 13.5], 13.5),
        ("R-", (24, 13.2), [18], 18),
        ("R- R- R- R-", (24, 13.2), [18, 4.5, 1.3, 1.3], 0.65),
        ("R- R- G G G", (24, 13.2), [18, 4.5, 6.5, 10.5, 12.5], 9),
        ("Y- Y- Y-", (1.5, 13.2), [1.5, 1.3, 1.3], 0.975),
        ("Y+ Y+ Y+ G", (24, 13.2), [24.2, 26.2, 27.5, 24.2], 13.2),
        ("R+ R+ R+", (27, 13.2), [27.5, 29.5, 30], 13.2),
        ("Y+ Y+ R+", (1.3, 13.2), [2.3, 4.3, 8.3], 13.2),
        ("Y- Y- G Y-", (24, 13.2), [24, 18, 20, 15], 15),
        ("Y- Y- G G Y-", (24, 13.2), [24, 18, 20, 22, 22], 18),
    ],
    ids=[
        "slow start, congestion avoidance, green's maximum",
        "a warning, then duplicate acknowledgements",
        "a first red",
        "timeouts, down to the minimum",
        "slow start after a timeout",
        "yellow stops at the minimum",
        "the second high yellow lifts the maximum",
        "a first high red is a second yellow, and the next frees all",
        "high signals in slow start",
        "one green does not make a warning forgotten",
        "two do",
    ],
)
def test_algorithm_1(signals, start_kw, powers_kw, threshold_kw):
    found = windows(signals, *start_kw)
    assert [window.power_kw for window in found] == pytest.approx(powers_kw)
    assert found[-1].threshold_kw == pytest.approx(threshold_kw)


@pytest.mark.parametrize(
    ("signals", "counters"),
    [
        ("G G G R+", (0, 0, 4, 0, 1)),
        ("G G G Y+", (0, 0, 3, 1, 0)),
        ("G G G Y+ Y+", (0, 0, 4, 2, 0)),
        ("G G G R-", (1, 0, 2, 0, 0)),
        ("G G G R- R-", (2, 0, 0, 0, 0)),
        ("G G G Y- R-", (1, 0, 0, 0, 0)),
        ("G G G Y-", (0, 1, 3, 0, 0)),
        ("G G G Y- Y-", (0, 2, 2, 0, 0)),
        ("G G G Y- Y- Y-", (0, 3, 0, 0, 0)),
        ("R- R- R- G", (2, 0, 1, 0, 0)),
        ("R- R- R- G G", (0, 0, 2, 0, 0)),
        ("Y- Y-", (0, 2, 0, 0, 0)),
    ],
)
def test_the_counter_rules(signals, counters):
    found, previous = dict.fromkeys(Colour, 0), None
    for sign in signals.split():
        found, previous = counted(found, previous, SIGNS[sign]), SIGNS[sign]
    assert tuple(found[colour] for colour in Colour) == counters


def test_a_cut_starts_from_what_the_cars_use():
    assert react(Window(24, 13), Colour.RED_LOW, PAPER, used_kw=11).power_kw == 8.25


def test_the_mapping_of_table_2():
    volts = (200, 221.94, 223.44, 228.94, 236.44, 239.94, 260)
    assert [indicator.indicate(v, PAPER.voltage_v) for v in volts] == pytest.approx(
        [-1, -0.85, -0.5, 0, 0.5, 0.85, 1]
    )
    colours = [
        indicator.colour_of(indicator.indicate(kva, PAPER.load_kva)) for kva in (-50, 0, 150, 151, 301, 999)
    ]
    assert colours == [SIGNS[sign] for sign in ("G", "G", "G", "Y-", "R-", "R-")]


@pytest.mark.parametrize(
    ("values", "result"),
    [
        ([0.1, -0.2], -0.2),
        ([-0.4, -0.9], -0.4),
        ([0, 0.9, 0.4], 0.9),
        ([0.9, -0.4], -0.4),
        ([0.9, None], -0.5),
        ([None, -0.9], -0.9),
    ],
)
def test_the_first_that_is_not_green_decides_but_a_cut_or_a_stale_input_beats_a_raise(values, result):
    assert indicator.combined(values) == result


def test_recent_values_weigh_more():
    assert indicator.weighted([1, 0, 0, -1]) == pytest.approx(-0.3)
