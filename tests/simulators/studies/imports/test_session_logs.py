import csv
import io
import json
from datetime import UTC, datetime, timedelta

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.errors import InputError
from gateway.tables.hints import Hints
from simulators.studies.imports.sessions import read_sessions
from tests.prerequisites import SHARED, needs_shared

OWN = "station,arrival,departure,energy_kwh\n"
ARRIVAL = datetime(2026, 3, 14, 7, 30, tzinfo=UTC)


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **hints):
        (tmp_path / "log.csv").write_text(text, encoding)
        return read_sessions(tmp_path / "log.csv", Hints(**hints))

    return read


def stays(log):
    return [(s.station.lower(), s.arrival, s.departure, s.energy_kwh) for s in log.sessions]


@pytest.mark.parametrize(
    "text",
    [
        OWN + "A,2026-03-14T07:30:00Z,2026-03-14T17:00:00+01:00,12.5",
        "Ladepunkt;Ladebeginn;Ladeende;Energie (kWh)\nA;14.03.2026 08:30;14.03.2026 17:00;12,5",
        "Report\n\nCharger\tStart date\tStart time\tEnd date\tEnd time\tWh\n"
        "A\t14/03/2026\t08:30\t14/03/2026\t17:00\t12500",
        "EVSE ID,Start,Duration (min),Energy\nA,03/14/2026 8:30 AM,510,12.5 kWh",
        "Station,Date,Start time,End time,kWh\nA,2026-03-14,08:30,17:00,12.5",
    ],
)
def test_other_operators_exports_read_like_our_own(read, text):
    expected = [("a", ARRIVAL, ARRIVAL + timedelta(hours=8.5), 12.5)]
    assert stays(read(text, timezone="Europe/Berlin")) == expected


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["March"],
        ["Charger", "Start", "End", "kWh"],
        ["A", datetime.fromisoformat("2026-03-14T07:30"), "2026-03-14 09:30", 7],
    ):
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    assert stays(read_sessions(tmp_path / "log.xlsx", Hints())) == [
        ("a", ARRIVAL, ARRIVAL + timedelta(hours=2), 7)
    ]


def test_rows_that_cannot_be_used_are_counted_by_reason(read):
    tails = ["09:00,5", "09:00,5", "09:00,0", "09:00,-1", "09:00,99999", "07:00,5", "08:00,5", "10:00,6"]
    rows = [f"A,2026-03-14 08:00,2026-03-14 {tail}" for tail in tails] + [
        "A,2026-03-14 08:00,,5",
        "A,soon,,5",
    ]
    log = read(OWN + "\n".join(rows))
    reasons = "duplicate zero-energy negative-energy impossible-energy departure-before-arrival zero-length"
    assert log.skipped == dict.fromkeys([*reasons.split(), "no-departure", "unreadable-arrival"], 1)
    assert (log.rows, len(log.sessions), log.overlaps()) == (10, 2, 1)


def test_clock_changes_and_newest_first(read):
    rows = "A,2026-10-25 02:40,2026-10-25 02:10,3\nA,2026-03-29 01:30,2026-03-29 03:30,3"
    log = read(OWN + rows, timezone="Europe/Berlin")
    assert [s.departure - s.arrival for s in log.sessions] == [timedelta(hours=1), timedelta(minutes=30)]


@pytest.mark.parametrize(
    ("text", "cure", "hints"),
    [
        (OWN + "A,01/02/2026 08:00,01/02/2026 09:00,5", "day-first", {"dates": "day-first"}),
        (
            "Station,Start,End,Energy\nA,2026-02-01 08:00,2026-02-01 09:00,300",
            "--energy-unit",
            {"energy_unit": "Wh"},
        ),
        (
            "Station,Start,End,Menge\nA,2026-02-01 08:00,2026-02-01 09:00,5",
            "--column",
            {"columns": {"energy_kwh": "Menge"}},
        ),
    ],
)
def test_what_is_ambiguous_is_refused_with_the_flag_that_settles_it(read, text, cure, hints):
    with pytest.raises(InputError, match=cure):
        read(text)
    assert read(text, **hints).sessions[0].arrival == datetime(2026, 2, 1, 8, tzinfo=UTC)


CELLS = [
    "",
    "A",
    "5",
    "1e999",
    "nan",
    "2026-03-14 08:00",
    "0001-01-01",
    "9999-12-31 23:59",
    "14.3.26",
    '"',
    "-",
]


@settings(max_examples=150)
@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=5), max_size=5))
def test_every_row_is_used_or_counted(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text(OWN + "\n".join(map(",".join, rows)))
    try:
        log = read_sessions(path, Hints("Europe/Berlin"))
    except InputError as error:
        assert "any.csv" in str(error)
    else:
        assert len(log.sessions) + log.skipped.total() == log.rows


@needs_shared
@pytest.mark.parametrize(
    ("name", "separator", "rows"),
    [
        ("acn_jpl_2019-04.csv", ",", 1524),
        ("norway_apartments.csv", ";", 6878),
        ("sap_labs_france.csv", ";", 9573),
    ],
)
def test_real_logs_and_their_re_saved_forms(read, name, separator, rows):
    path = SHARED / "data/sessions" / name
    log = read_sessions(path, Hints("Europe/Oslo"))
    assert log.rows == rows and len(log.sessions) > 0.9 * rows
    header, *table = csv.reader(io.StringIO(path.read_text("utf-8-sig")), delimiter=separator)
    for encoding, other, title, case in (
        ("utf-16", "\t", [], str.upper),
        ("utf-8-sig", ";,"[separator == ";"], [["Export"], []], str.lower),
    ):
        csv.writer(text := io.StringIO(), delimiter=other).writerows([*title, map(case, header), *table])
        assert stays(read(text.getvalue(), encoding, timezone="Europe/Oslo")) == stays(log)


@needs_shared
def test_acn_json_with_its_declared_needs(read):
    path = SHARED / "data/sessions/acn_caltech_2020.json"
    log, document = read_sessions(path, Hints()), json.loads(path.read_text())
    assert (log.rows, log.zone) == (1692, "America/Los_Angeles")
    assert sum(s.energy_kwh for s in log.sessions) == pytest.approx(
        sum(i["kWhDelivered"] for i in document["_items"])
    )
    assert sum(s.declared_departure is not None for s in log.sessions) == 1692 - 334
    assert stays(read(json.dumps(document), "utf-16")) == stays(log)
