"""Hypothesis strategies for trees of circuits, wirings and cars."""

import itertools

from hypothesis import strategies as st

from gateway.control.sharing.policies import policies
from gateway.site.devices import PHASE_NAMES
from gateway.site.model import SiteFile
from gateway.site.topology import build_site
from gateway.values.need import Need

WIRINGS = [wiring for count in (3, 1, 2) for wiring in itertools.permutations(PHASE_NAMES, count)]


@st.composite
def sites(draw, **control):
    circuits = [{"id": "main", "limit_a": draw(st.integers(5, 100))}]
    for index in range(draw(st.integers(0, 4))):
        parent = draw(st.sampled_from(circuits))["id"]
        circuits.append({"id": f"sub{index}", "parent": parent, "limit_a": draw(st.integers(5, 63))})
    chargers = [
        {
            "id": f"CP{index}",
            "circuit": draw(st.sampled_from(circuits))["id"],
            "phases": draw(st.sampled_from(WIRINGS)),
            "max_a": draw(st.sampled_from([32, 16, 10, 6])),
        }
        for index in range(draw(st.integers(1, 8)))
    ]
    control = {"policy": draw(st.sampled_from(sorted(policies()))), "learn": draw(st.booleans()), **control}
    return build_site(SiteFile(circuits=circuits, chargers=chargers, control=control))


cars = st.fixed_dictionaries(
    {
        "phases": st.sampled_from([3, 1, 2]),
        "max_a": st.sampled_from([32, 16, 20, 13.5, 8, 4]),
        "cable_max_a": st.sampled_from([None, 20, 13]),
        "need": st.none() | st.builds(Need, st.floats(0, 1e6), st.floats(0, 40_000)),
    }
)
