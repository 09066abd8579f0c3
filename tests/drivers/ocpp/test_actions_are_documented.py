import re

import pytest

from drivers.ocpp.v16 import dialect as v16
from drivers.ocpp.v201 import dialect as v201
from tests.harness import one_charger
from tests.prerequisites import REPOSITORY

ROWS = re.findall(r"(?m)^\| `(\w+)` \|(.*?)\|(.*?)\|", (REPOSITORY / "docs/ocpp.md").read_text("utf-8"))
VERSIONS = pytest.mark.parametrize(
    ("dialect", "column", "other"), [(v16.DIALECT, 1, "v201"), (v201.DIALECT, 2, "v16")], ids=["1.6", "2.0.1"]
)


def actions(column, word):
    return {row[0] for row in ROWS if word in row[column]}


@VERSIONS
def test_the_table_has_every_action_and_names_those_that_are_sent_and_handled(dialect, column, other):
    sources = [
        path
        for path in (REPOSITORY / "drivers/ocpp").rglob("*.py")
        if not {other, "upstream"} & {*path.parts}
    ]
    named = {word for path in sources for word in re.findall(r'"(\w+)"', path.read_text("utf-8"))}
    only_from_chargers = (v16.DIALECT.handlers.keys() | v201.DIALECT.handlers.keys()) - {"DataTransfer"}
    assert {row[0] for row in ROWS if row[column].strip()} == dialect.known_actions
    assert actions(column, "handled") == dialect.handlers.keys()
    assert actions(column, "sent") == (named & dialect.known_actions) - only_from_chargers


@VERSIONS
async def test_every_other_action_is_refused(tmp_path, dialect, column, other):
    async with one_charger(tmp_path, dialect.subprotocol) as (_, charger):
        for action in actions(column, "refused") | actions(column, "unused"):
            assert (await charger.reply_to(action, {}))[2] == "NotSupported"
