import re
from pathlib import Path

import pytest

from ampgate.site_file.loading import catalog
from gateway.site.loading import load_site
from gateway.site.model import SiteFile
from gateway.site.reading.keys import shapes

ROOT = Path(__file__).parents[3]
DEPOT = (ROOT / "config/depot.yaml").read_text()


def load(path):
    return load_site(path, catalog(), {})


@pytest.mark.parametrize("name", ["home.yaml", "depot.yaml"])
def test_the_examples_load_without_variables_and_charge_without_the_gateway(name):
    connectors = load(ROOT / "config" / name).site.connectors.values()
    assert min(connector.fallback_a for connector in connectors) == 6


def test_the_reference_names_every_key():
    reference = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    models = [SiteFile]
    for model in models:
        for key, shape in shapes(model).items():
            assert re.search(rf"[`.]{key}[`.]", reference), key
            if shape.is_section:
                models.append(shape.kind)


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("\n", "\r\n"),
        ("\n", "\t\n\t\n"),
        (" ", "\xa0"),
        (": ", ":\t"),
        ("# A depot", "\ufeff---\n# A depot"),
        ("wallbox\n", "wallbox\n---\n"),
        ("limit_a", "Limit-A"),
        ("circuits:", "CIRCUITS:"),
        ("dwfq", "DWFQ"),
        ("eastron-sdm630", "Eastron-SDM630"),
        ("Europe/Berlin", "europe/berlin"),
        ("L1", "l1"),
        ("[L3]", "L3"),
        ("[L2, L3, L1]", "L2, L3, L1"),
        ("limit_a: 63", "limit_a: 63 A"),
        ("limit_a: 63", "limit_a: '063,0a'"),
        ("energy_kwh: 40", "energy_kwh: 40 kWh"),
        ("unit: 1", "unit: 0x01"),
        ("circuit: yard", "circuit: yard\u200b"),
        ("name: Depot", "name: Depot\nhttp:\nauthorization: {mode: OPEN}"),
        ("policy: dwfq", "policy: dwfq\n  learn: Yes"),
        ("id: main", "id: main\n    parent: null"),
    ],
)
def test_another_spelling_gives_the_same_site(parse, clean, typed):
    assert clean in DEPOT
    assert parse(DEPOT.replace(clean, typed)).site == parse(DEPOT).site


def test_a_decimal_comma_is_a_decimal_point(parse):
    assert parse(DEPOT.replace("limit_a: 32", "limit_a: 31,5")).site.circuits["garage"].limit_a == 31.5


def test_a_legacy_code_page_loads_with_a_warning(tmp_path):
    path = tmp_path / "site.yaml"
    path.write_text(DEPOT.replace("name: Depot", "name: Süd"), encoding="cp1252")
    loaded = load(path)
    assert loaded.site.file.name == "Süd"
    assert "Windows-1252" in loaded.warnings[0]


@pytest.mark.parametrize("text", ["00123", "1e5", "0x1F", "1.10", "no", "2024-01-02", "12:30", "Bay 1:a"])
def test_names_and_passwords_are_read_as_typed(parse, sample, text):
    file = parse(sample(f"name: {text}", charger=f"id: {text}, circuit: main, password: {text}")).site.file
    assert file.name == file.chargers[0].id == file.chargers[0].password.get_secret_value() == text


@pytest.mark.parametrize(
    ("typed", "password"),
    [
        ("${A}", " x: ${B} #"),
        ("'${B}'", "b"),
        ("${B}-${B}", "b-b"),
        ("$${B}", "${B}"),
        ("pa$$word$", "pa$$word$"),
    ],
)
def test_variables_are_filled_in_once_even_inside_braces(parse, sample, typed, password):
    loaded = parse(sample(charger=f"id: CP1, circuit: main, password: {typed}"), A=" x: ${B} #", B="b")
    assert loaded.site.file.chargers[0].password.get_secret_value() == password


def test_a_number_can_come_from_a_variable(parse, sample):
    assert parse(sample("ocpp: {port: ${PORT}}"), PORT="9001").site.file.ocpp.port == 9001


def test_both_servers_may_ask_for_any_free_port(parse, sample):
    file = parse(sample("ocpp: {port: 0}\nhttp: {port: 0}")).site.file
    assert file.ocpp.port == file.http.port == 0


def test_own_keys_beat_merged_ones_and_earlier_merges_beat_later(parse, sample):
    text = sample() + (
        "  - &a {id: A, circuit: main, max_a: 10}\n"
        "  - &b {id: B, circuit: main, max_a: 20, connectors: 2}\n"
        "  - {ID: C, <<: [*a, *b]}\n"
    )
    charger = parse(text).site.file.chargers[-1]
    assert (charger.id, charger.max_a, charger.connectors) == ("C", 10, 2)
