import copy
import pickle
import subprocess
import sys
from datetime import UTC, datetime

import pytest

from gateway.language.choosing import wished_locale
from gateway.language.speaking import language
from gateway.language.storing import packed, unpacked
from gateway.language.text import Joined, Plural, Text
from gateway.site.names import Names
from tests.prerequisites import REPOSITORY
from tests.sites import make_site

OVERLOAD = Text(
    "%(circuit)s carries %(amps).1f A, above its %(limit)g A.", circuit="main", amps=70.25, limit=63.0
)
BOTH = Joined([OVERLOAD, Plural("%(num)s car plugged in", "%(num)s cars plugged in", 2), "100 % <raw>"])


@pytest.mark.parametrize(
    ("header", "wished"),
    [
        ("de-CH,de;q=0.9,en;q=0.8", ("de", "CH")),
        ("es, en;q=0.2, NL;q=0.7", ("nl", "")),
        ("de;q=0, *", ("fr", "")),
        ("", ("fr", "")),
        ("../de, de;q=nan, deu, \0", ("fr", "")),
    ],
)
def test_the_browser_chooses_and_else_the_site(header, wished):
    assert wished_locale(header, "fr") == wished


def test_numbers_and_dates_are_local():
    moment = datetime(2026, 3, 4, 17, 5, tzinfo=UTC)
    spoken = [language("en"), language("de"), language("de", "XX"), language("nl")]
    assert [own.number(-1234.56) for own in spoken] == ["-1,234.6", *["-1.234,6"] * 3]
    assert (language("de", "CH").number(1.5), language("fr").number(-0.01)) == ("1.5", "0,0")
    assert language("de").moment(moment) == "04.03.2026 17:05"
    assert language("fr").moment(moment, today=moment.date()) == "17:05"
    assert language("de").money(3.5, "EUR") == "3,50\N{NO-BREAK SPACE}€"


@pytest.mark.parametrize(
    "travelled",
    [BOTH, pickle.loads(pickle.dumps(BOTH)), copy.deepcopy(BOTH), unpacked(str(BOTH), packed(BOTH))],
)
def test_a_text_is_english_and_can_be_said_in_german_with_names(travelled):
    site = make_site(circuits=[{"id": "main", "name": "Haus %(x)s", "limit_a": 63}])
    assert travelled == "main carries 70.2 A, above its 63 A. 2 cars plugged in 100 % <raw>"
    assert language("de").say(travelled, Names(site.file)) == (
        "Haus %(x)s führt 70,2 A, mehr als die zulässigen 63 A. 2 Autos angesteckt 100 % <raw>"
    )


@pytest.mark.parametrize("wording", [None, "{", "[]", '{"text": "%(a)s", "values": {}}', packed(OVERLOAD)])
def test_a_damaged_wording_leaves_the_english_text(wording):
    assert language("de").say(unpacked("Cars", wording)) == "Cars"


def test_the_word_that_joins_a_list_is_translated():
    assert language("nl").say(Joined(["L1", "", "L2"], " and ")) == "L1 en L2"


def test_french_counts_nothing_in_the_singular():
    cars = [Plural("%(num)s car plugged in", "%(num)s cars plugged in", count) for count in (0, 2)]
    assert list(map(language("fr").say, cars)) == ["0 voiture branchée", "2 voitures branchées"]
    assert language("de").say(cars[0]) == "0 Autos angesteckt"


def test_babel_is_not_loaded_until_a_text_is_translated():
    program = "import sys, ampgate.running.wiring, gateway.web.app; sys.exit('babel' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], cwd=REPOSITORY).returncode == 0
