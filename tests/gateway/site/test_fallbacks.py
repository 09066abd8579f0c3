import json

from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.site.topology import worst_other_load_a


def fallbacks_a(loaded):
    return [connector.fallback_a for connector in loaded.site.connectors.values()]


def test_stated_fallbacks_come_first_and_the_rest_get_6_a_in_file_order(parse, sample):
    chargers = "id: A, circuit: main, connectors: 3 | id: B, circuit: main, fallback_a: 16"
    assert fallbacks_a(parse(sample("", "id: main, limit_a: 32", chargers))) == [6, 6, 0, 16]


def test_exactly_6_a_of_room_is_enough(parse, sample):
    assert fallbacks_a(parse(sample(circuit="id: main, limit_a: 16.4, other_load_a: 10.4"))) == [6]


@st.composite
def trees(draw):
    circuits = [
        {
            "id": f"c{n}",
            "parent": draw(st.sampled_from([None, *(f"c{above}" for above in range(n))])),
            # Six circuits' other load and one stated fallback always fit.
            "limit_a": draw(st.integers(80, 200)) / 2,
            "other_load_a": draw(st.integers(0, 10)) / 2,
        }
        for n in range(draw(st.integers(1, 6)))
    ]
    chargers = [
        {
            "id": f"CP{n}",
            "circuit": draw(st.sampled_from(circuits))["id"],
            "connectors": draw(st.integers(1, 6)),
            "phases": draw(st.permutations(["L1", "L2", "L3"]))[: draw(st.integers(1, 3))],
        }
        for n in range(draw(st.integers(1, 10)))
    ]
    chargers[-1] |= {"connectors": 1, "fallback_a": draw(st.sampled_from([None, 0, 6, 10]))}
    return {"circuits": draw(st.permutations(circuits)), "chargers": chargers}


@settings(max_examples=50)
@given(tree=trees())
def test_fallbacks_fit_every_circuit_and_phase_and_none_is_needlessly_zero(parse, tree):
    site = parse(json.dumps(tree)).site
    connectors = site.connectors.values()
    left_a = {
        (circuit.id, phase): circuit.limit_a
        - worst_other_load_a(site.circuits, circuit.id)
        - sum(each.fallback_a for each in connectors if circuit.id in each.path and phase in each.phases)
        for circuit in site.circuits.values()
        for phase in range(3)
    }
    assert min(left_a.values()) >= 0
    stated = {charger.id for charger in site.file.chargers if charger.fallback_a is not None}
    for each in connectors:
        if each.id.charger not in stated and each.fallback_a != 6:
            assert each.fallback_a == 0
            assert min(left_a[circuit, phase] for circuit in each.path for phase in each.phases) < 6
