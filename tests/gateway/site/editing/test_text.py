"""What an edit looks like in the file."""

import pytest

from ampgate.site_file.loading import catalog
from gateway.site.editing.changes import Change, outcome_of
from gateway.site.editing.exchange import neutral
from gateway.site.editing.text.encoding import encoded_like
from gateway.site.editing.text.outline import Outline
from gateway.site.editing.text.rewriting import rewritten
from gateway.site.loading import parse_site

CIRCUITS = "circuits: [{id: m, limit_a: 63}]\nchargers:"

EDITS = {
    "a value keeps its quotes and its comment": (
        "\n  - id: A\n    circuit: m\n    name: 'old'   # why\n    Max-A: 16 A\n",
        Change("put", "chargers", "A", {"circuit": "m", "name": "it's", "max_a": 16}),
        "\n  - id: A\n    circuit: m\n    name: 'it''s'   # why\n    Max-A: 16 A\n",
    ),
    "a new entry looks like the last": (
        "\n- id: A\n  circuit: m\n  # of A\n\n# the end\n",
        Change("put", "chargers", "007", {"circuit": "m"}),
        '\n- id: A\n  circuit: m\n  # of A\n- id: "007"\n  circuit: m\n\n# the end\n',
    ),
    "the first entry gets a line of its own": (
        " []  # none yet\n",
        Change("put", "chargers", "A", {"circuit": "m"}),
        " # none yet\n  - {id: A, circuit: m}\n",
    ),
    "the last entry leaves its comments": (
        "\n  # above\n  - {id: A, circuit: m}  # beside\n",
        Change("delete", "chargers", "A"),
        " []\n  # above\n  # beside\n",
    ),
    "an anchored entry changes alone": (
        "\n  - &box {id: A, circuit: m, max_a: 16}\n  - {<<: *box, id: B}\n",
        Change("patch", "chargers", "A", {"max_a": 20}),
        "\n  - {<<: &box {id: A, circuit: m, max_a: 16}, max_a: 20}\n  - {<<: *box, id: B}\n",
    ),
    "also when it is written line by line": (
        "\n  - &box\n    id: A  # a\n    circuit: m\n  - {<<: *box, id: B}\n",
        Change("patch", "chargers", "A", {"name": "Flat 3"}),
        "\n  - <<: &box\n      id: A  # a\n      circuit: m\n    name: Flat 3\n  - {<<: *box, id: B}\n",
    ),
    "an anchor outlives its entry": (
        "\n  - &box {id: A, circuit: m}\n  - {<<: *box, id: B}\n  - {<<: *box, id: C}\n",
        Change("delete", "chargers", "A"),
        "\n  - {<<: &box {circuit: m}, id: B}\n  - {<<: *box, id: C}\n",
    ),
    "a merge stays when one of its keys is left out": (
        "\n  - &box {id: A, circuit: m, max_a: 16, priority: 2}\n  - {<<: *box, id: B}\n",
        Change("put", "chargers", "B", {"circuit": "m"}),
        "\n  - &box {id: A, circuit: m, max_a: 16, priority: 2}\n  - {<<: *box, id: B, max_a: 32, priority: 0}\n",
    ),
    "a merge is written out when its key has no place any more": (
        "\n  - &box {id: A, circuit: m, max_a: 16}\n  - {<<: *box, id: B}\n",
        Change("put", "chargers", "B", {"circuit": "m", "max_kw": 11}),
        "\n  - &box {id: A, circuit: m, max_a: 16}\n  - {id: B, circuit: m, max_kw: 11}\n",
    ),
    "a shared section changes for one entry": (
        "\n  - {id: A, circuit: m, modbus: &bus {profile: keba-p30, host: a}}\n  - {id: B, circuit: m, modbus: *bus}\n",
        Change("patch", "chargers", "B", {"modbus": {"host": "b"}}),
        "\n  - {id: A, circuit: m, modbus: &bus {profile: keba-p30, host: a}}\n"
        "  - {id: B, circuit: m, modbus: {profile: keba-p30, host: b}}\n",
    ),
    "a blank value keeps the space after its colon": (
        "\n  - {id: A, circuit: m, name: }\n",
        Change("patch", "chargers", "A", {"priority": 1}),
        "\n  - {id: A, circuit: m, name: , priority: 1}\n",
    ),
    "a variable stays when it comes back as it was shown": (
        "\n  - {id: A, circuit: m, name: ${METER_HOST}}\n",
        Change("put", "chargers", "A", {"circuit": "m", "name": "${METER_HOST}", "priority": 1}),
        "\n  - {id: A, circuit: m, name: ${METER_HOST}, priority: 1}\n",
    ),
}


@pytest.mark.parametrize(("before", "change", "after"), EDITS.values(), ids=EDITS)
def test_an_edit_is_small(before, change, after):
    outline = Outline(CIRCUITS + before)
    wanted = outcome_of(change, outline.root.content, parse_site(outline.text, "", catalog()).site.file).whole
    assert rewritten(outline, wanted, "UTF-8", neutral).text == CIRCUITS + after


def test_marks_and_mixed_line_ends_are_kept():
    original = "\ufeffa: 1\r\nb: 2\nc: 3\r\n\x1a".encode()
    assert encoded_like(original, "a: 1\nnew: 0\nb: 2\nc: 3\n") == original.replace(b"b:", b"new: 0\r\nb:")
