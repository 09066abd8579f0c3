import pytest

LOCAL = "ocpp: {host: localhost}"
CP1 = "id: CP1, circuit: main"
CP2 = "id: CP2, circuit: main"


@pytest.mark.parametrize(
    ("parts", "line", "phrase"),
    [
        ({"top": f"{LOCAL}\ncontrol: {{interval_s: 1}}"}, 2, "use 10 or more"),
        ({"top": f"{LOCAL}\nhttp: {{host: 0.0.0.0}}"}, 2, "unencrypted"),
        ({"top": f"{LOCAL}\nmeters: [{{id: m, profile: eastron-sdm630, host: '::1'}}]"}, 2, "uses meter 'm'"),
        ({"circuit": "id: main, limit_a: 63 | id: b, parent: main, limit_a: 80"}, 4, "above its parent"),
        ({"circuit": "id: main, limit_a: 63 | id: b, limit_a: 9, other_load_a: 4"}, 4, "less than 6 A"),
        ({"charger": f"{CP1}, connectors: 12"}, 5, "2 connectors with a fallback of 0 A"),
        ({"charger": f"{CP1} | {CP2}"}, 5, "same rotation"),
        ({"charger": f"{CP1}, password: hunter2"}, 5, "1 password in plain text"),
        ({"top": "", "charger": f"{CP1} | {CP2}, phases: L2"}, 5, "no password: 'CP1', 'CP2'"),
    ],
)
def test_a_doubtful_site_loads_with_one_warning(parse, sample, parts, line, phrase):
    (warning,) = parse(sample(**{"top": LOCAL, **parts})).warnings
    assert warning.startswith(f"site.yaml, line {line}: ")
    assert phrase in warning
    assert "hunter2" not in warning


def test_a_site_without_chargers_is_pointed_out(parse):
    (warning,) = parse("circuits: [{id: main, limit_a: 63}]\nchargers:").warnings
    assert "line 2: there are no chargers" in warning


def test_a_rotated_site_with_passwords_from_the_environment_has_no_warning(parse, sample):
    chargers = f"{CP1}, password: ${{P}} | {CP2}, password: ${{P}}, phases: [L2, L3, L1]"
    assert parse(sample(charger=chargers), P="hunter2").warnings == []


def test_a_single_phase_site_is_not_told_to_rotate(parse, sample):
    assert parse(sample(LOCAL, charger=f"{CP1}, phases: L1 | {CP2}, phases: L1")).warnings == []
