import pytest

CP1 = "id: CP1, circuit: main"
MAIN = "id: main, limit_a: 63"
METER = "meters: [{id: grid, profile: eastron-sdm630, host: 127.0.0.1}]"


def assert_one_problem(message, line, *phrases):
    assert message.startswith(f"site.yaml, line {line}: ")
    assert "\n" not in message
    for phrase in phrases:
        assert phrase in message


@pytest.mark.parametrize(
    ("text", "line", "phrase"),
    [
        ("", 1, "is empty"),
        ("# later\n---\n", 1, "is empty"),
        ("- a\n- b", 1, "found a list"),
        ("control:\n\tlearn: true", 2, "Indent with spaces"),
        ("circuits:\n  - id: main\n   limit_a: 63", 3, "indentation"),
        ("name: a\n  timezone: UTC", 2, "indentation"),
        ("name: a\ntimezone:UTC\nvoltage_v: 230", 2, "space after it"),
        ("name: a\n---\nname: b", 2, "second YAML document"),
        ("name: 'a\ntimezone: UTC\n", 1, "never closed"),
        ("name: a\nocpp: {port: 1\nhttp: {}", 2, "closing brace"),
        ("\nname: !!python/object/apply:builtins.str [a]", 2, "tags"),
        ("\nname: a\x07", 2, "control character"),
        ('name: "C:\\Users"', 1, "backslash"),
        ('name: "\\U99999999"', 1, "not valid YAML"),
        ("%YAML 1.3\n---\nname: a", 1, "not valid YAML"),
        ("control: &own {default_need: *own}", 1, "anchor"),
        ("```yaml\nname: a\n```", 1, "pasted block"),
        ("control: {<<: 3}", 1, "merge"),
        ("name: {{ site }}", 1, "key must be a word"),
        ("circuits:\nchargers:", 1, "`circuits` is empty"),
        ("circuits: [{id: a, limit_a: 9}]", 1, "`chargers` is missing"),
        ("chargers:\ncircuits:\n  id: a\n  limit_a: 9", 2, "with `- `"),
        ("chargers:\ncircuits:\n- id: a\n  limit_a: 9\n  ID: b", 5, "twice, here and on line 3"),
    ],
)
def test_a_malformed_file_is_refused_at_its_line(refusal, text, line, phrase):
    assert_one_problem(refusal(text), line, phrase)


@pytest.mark.parametrize(
    ("top", "phrase"),
    [
        ("timzone: UTC", "Did you mean 'timezone'?"),
        ("policy: equal", "belongs under `control`"),
        ("max_a: 16", "belongs in an entry of `chargers`"),
        ("mqtt: {host: 127.0.0.1, prefix: a/#}", "wildcards"),
        ("mqtt: {host: 127.0.0.1, password: x}", "without `username`"),
        ("mqtt: {host: 127.0.0.1, meters: [{id: m, current_a: [a]}]}", "a value for each"),
        ("authorization: {mode: cloud}", "'open'"),
        ("control: equal", "expected keys under `control`"),
        ("control: {policy: dwqf}", "Did you mean 'dwfq'?"),
        ("control: {learn: maybe}", "true or false"),
        ("control: {interval_s: 30, lease_s: 59}", "at least 60 s"),
        ("timezone: Europe/Berln", "Did you mean 'Europe/Berlin'?"),
        ("timezone: Berlin", "Did you mean 'Europe/Berlin'?"),
        ("timezone: GMT+1", "IANA name"),
        ("voltage_v: 400", "at least 90 V and at most 300 V"),
        ("ocpp: {port: 8080}", "both use port 8080"),
        ("ocpp: {port: 80.5}", "whole number"),
        ("http: {host: 'box.example:80'}", "put the port in `port`"),
        ("http: {host: 192.0.2.300}", "not a host name"),
        ("name: ${SITE}", "SITE, which is not set"),
        ("name: ${BLANK}", "BLANK, which is empty"),
        ("name: ${SITE:-Depot}", "write `$${`"),
        ("name: \u201cDepot\u201d", "typographic quotes"),
        ('name: "\\ud800"', "not valid Unicode"),
        (METER.replace("630", "360"), "Did you mean 'eastron-sdm630'"),
    ],
)
def test_a_wrong_setting_is_refused_with_its_cure(refusal, sample, top, phrase):
    assert_one_problem(refusal(sample(top), BLANK=""), 1, phrase)


@pytest.mark.parametrize(
    ("circuit", "phrase"),
    [
        ("id: main", "`limit_a` is missing"),
        ("id: main, limit: 63", "Did you mean 'limit_a'?"),
        ("id: main, limit_a:63", "space after the colon"),
        ("id: main, limit_a: true", "must be a number"),
        ("id: main, limit_a: .nan", "must be a number"),
        ("id: main, limit_a: .inf", "must be a number"),
        ("id: main, limit_a: 1e999", "must be a number"),
        ("id: main, limit_a: [63]", "single value"),
        ("id: main, limit_a: 0", "above 0 A"),
        ("id: main, limit_a: 22 kW", "number in A"),
        ("id: main, limit_a: 31,5", "decimal point"),
        ("id: main, limit_a: '1,250'", "thousands or decimals"),
        (f"{MAIN}, other_load_a: 64", "64 A, above its limit of 63 A"),
        (f"{MAIN}, other_load_a: 40 | id: sub, parent: main, limit_a: 32, other_load_a: 30", "is 70 A"),
        (f"{MAIN}, parent: grid", "unknown parent circuit 'grid'"),
        (f"{MAIN}, parent: main", "'main' -> 'main'"),
        (f"{MAIN}, parent: b | id: b, parent: main, limit_a: 9", "'main' -> 'b' -> 'main'"),
        (f"{MAIN}, meter: gird, other_load_a: 0", "unknown meter 'gird'. Use 'grid'"),
        (f"{MAIN}, meter: grid", "no `other_load_a`"),
    ],
)
def test_a_wrong_circuit_is_refused_with_its_cure(refusal, sample, circuit, phrase):
    assert_one_problem(refusal(sample(METER, circuit)), 3, phrase)


@pytest.mark.parametrize(
    ("charger", "phrase"),
    [
        ("id: CP1, circuit: mian", "unknown circuit 'mian'. Use 'main'"),
        ("id: '', circuit: main", "`id` is empty"),
        (f"id: {'x' * 65}, circuit: main", "longer than 64"),
        ("id: ocpp/CP1, circuit: main", "holds a '/'"),
        ('id: "C\\eP", circuit: main', "control character"),
        (f"{CP1}, max_a: ", "`max_a` is empty"),
        (f"{CP1}, password: ", "`password` is empty"),
        (f"{CP1}, password: 'a\xa0b'", "non-breaking space"),
        (f"{CP1}, phases: [L1, l1]", "repeats L1"),
        (f"{CP1}, phases: 3", "'L1', 'L2', 'L3'"),
        (f"{CP1}, phases: []", "`phases` is empty"),
        (f"{CP1}, phases: [L1, L2, L3, L1]", "at most 3"),
        (f"{CP1}, phases: L1, L2", "square brackets"),
        (f"{CP1}, fallback_a: 5", "Use 0, or at least 6"),
        (f"{CP1}, fallback_a: 20, max_a: 16", "above the `max_a` of 16 A"),
    ],
)
def test_a_wrong_charger_is_refused_with_its_cure(refusal, sample, charger, phrase):
    assert_one_problem(refusal(sample(charger=charger)), 5, phrase)


def test_a_duplicate_id_names_both_lines(refusal, sample):
    assert_one_problem(refusal(sample(charger=f"{CP1} | {CP1}")), 6, "duplicate id 'CP1'", "line 5")


def test_an_id_repeated_by_a_merge_names_the_merging_entry(refusal, sample):
    text = sample() + "  - &box {id: CP2, circuit: main}\n  - {<<: *box}\n"
    assert_one_problem(refusal(text), 7, "line 6")


def test_a_mistake_under_an_anchor_is_told_once_where_it_is_written(refusal, sample):
    text = sample() + "  - &box\n    id: A\n    circuit: main\n    max_a: 3\n  - {<<: *box, id: B}\n"
    assert_one_problem(refusal(text), 9, "`max_a` is 3 A")


def test_a_meter_measures_one_circuit(refusal, sample):
    metered = "meter: grid, other_load_a: 0"
    text = sample(METER, f"{MAIN}, {metered} | id: b, limit_a: 9, {metered}")
    assert_one_problem(refusal(text), 4, "already measures circuit 'main' on line 3")


def test_stated_fallbacks_that_do_not_fit_name_the_phase_the_sum_and_the_room(refusal, sample):
    chargers = f"{CP1}, fallback_a: 10, connectors: 2 | id: CP2, circuit: main, fallback_a: 16, phases: L2"
    message = refusal(sample(circuit=f"{MAIN}, other_load_a: 30", charger=chargers))
    assert_one_problem(message, 6, "'main'", "36 A on L2, but", "room for 33 A", "Lower `fallback_a`")


def test_independent_problems_are_listed_in_file_order_up_to_ten(refusal, sample):
    lines = refusal(sample("voltage_v: 1", charger=" | ".join([f"{CP1}, colour: red"] * 200))).splitlines()
    assert [line.split(":")[0] for line in lines[:3]] == [f"site.yaml, line {n}" for n in (5, 6, 7)]
    assert len(lines) == 11
    assert "more problems" in lines[-1]


@pytest.mark.parametrize(
    "entry",
    [
        *(
            f"id: CP1\n    circuit: main\n    {line}"
            for line in (
                "password: *hunter2",
                "password: &hunter2",
                "password: !hunter2",
                "password: @hunter2",
                "password: #hunter2",
                "password: 'hunter2",
                "password: hunter2: x",
                "password: [hunter2]",
                "password: {hunter2: 1, hunter2: 2}",
                "password: ${hunter2",
                "password: hunter2\n    password: hunter2",
                "pasword: hunter2",
                "  password hunter2",
                "max_a: ${SECRET}",
            )
        ),
        f"{{{CP1}, password: abc,hunter2}}",
        f"{{{CP1}, password: abc,max_a_hunter2}}",
        f"{{{CP1}, password:hunter2}}",
        f"{{{CP1}, password=hunter2}}",
        f"{{{CP1} password:hunter2}}",
    ],
)
def test_no_message_shows_a_password(refusal, sample, entry):
    assert "hunter2" not in refusal(f"{sample()}  - {entry.replace('CP1', 'CP2')}\n", SECRET="hunter2")


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("#" * 2_000_001, "2,000,000 bytes"),
        ("name: " + "[" * 50 + "]" * 50, "deeper than 20"),
        ("a0: &a0 []\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(30)), "deeper than 20"),
        ("a0: &a0 x\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(9)), "200,000"),
        ("[" + "a," * 500_000, "10,000 entries"),
        ("name: " + "x" * 1001, "1,000 characters"),
        ("chargers:\ncircuits: [&c {id: a, limit_a: 9}" + ", *c" * 1000 + "]", "at most 1,000"),
    ],
    ids=["size", "nesting", "nested aliases", "alias expansion", "list length", "value length", "circuits"],
)
def test_an_oversized_file_is_refused(refusal, text, phrase):
    assert phrase in refusal(text)


def test_circuits_nest_32_deep_and_no_further(parse, refusal, sample):
    chain = ["id: 0, limit_a: 9", *(f"id: {n + 1}, parent: {n}, limit_a: 9" for n in range(32))]
    assert len(parse(sample("", " | ".join(chain[:32]), "id: a, circuit: 0")).site.circuits["31"].path) == 32
    assert "more than 32 levels" in refusal(sample("", " | ".join(chain), "id: a, circuit: 0"))


def test_ten_thousand_connectors_load_and_no_more(parse, refusal, sample):
    chargers = " | ".join(f"id: {n}, circuit: main, connectors: 50" for n in range(200))
    assert len(parse(sample(charger=chargers)).site.connectors) == 10_000
    assert "10,001 connectors" in refusal(sample(charger=f"{chargers} | {CP1}"))
