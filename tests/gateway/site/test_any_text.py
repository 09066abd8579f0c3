import re

from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.errors import InputError

SITE = """\
timezone: UTC
control: {interval_s: 10, learn: true, default_need: {stay_h: 8}}
circuits:
  - {id: main, limit_a: 63, meter: grid, other_load_a: 20}
  - {id: sub, parent: main, limit_a: 32}
meters: [{id: grid, profile: eastron-sdm630, host: 127.0.0.1}]
chargers:
  - &box
    id: CP1
    circuit: sub
    phases: [L2, L3, L1]
    fallback_a: 6
    password: ${PASSWORD}
  - {<<: *box, id: CP2, connectors: 2}
"""
TOKENS = re.findall(r"[\w.-]+|\s+|.", SITE)
FRAGMENTS = st.one_of(
    st.sampled_from([*"{}[]:,-?*&!|>%@#'\"\\\t\n~", "", "${", "---\n", "<<", "1e308", "-1", "0", "null"]),
    st.sampled_from(TOKENS),
    st.text(max_size=4),
)


@st.composite
def mutated_sites(draw):
    tokens = list(TOKENS)
    for index, fragment in draw(st.lists(st.tuples(st.integers(0, len(tokens) - 1), FRAGMENTS), max_size=3)):
        tokens[index] = fragment
    return "".join(tokens)


@settings(max_examples=250)
@given(text=mutated_sites() | st.lists(FRAGMENTS).map("".join))
def test_any_text_gives_a_site_or_a_located_message(parse, text):
    try:
        assert parse(text, PASSWORD="hunter2").site.circuits
    except InputError as error:
        assert re.match(r"site\.yaml, line \d+: ", str(error))
        assert all(line.startswith("site.yaml") and line.isprintable() for line in str(error).split("\n"))
        assert "hunter2" not in str(error)
