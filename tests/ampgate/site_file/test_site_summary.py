import io

from rich.console import Console

from ampgate.site_file.loading import catalog
from ampgate.site_file.summary import print_site_summary
from gateway.site.loading import parse_site

SITE = """\
name: Depot
circuits:
  - {id: garage, parent: main, limit_a: 16, other_load_a: 2}
  - {id: main, limit_a: 63, meter: grid, other_load_a: 20}
meters: [{id: grid, profile: eastron-sdm630, host: 127.0.0.1}]
chargers:
  - {id: CP1, circuit: main, phases: L2, max_a: 16, password: hunter2}
  - {id: CP2, circuit: garage, connectors: 3, phases: [L3, L1, L2]}
"""


def summary(text, encoding="utf-8"):
    loaded = parse_site(text, "site.yaml", catalog(), {})
    output = io.TextIOWrapper(io.BytesIO(), encoding)
    print_site_summary(loaded, Console(file=output, width=80, color_system=None))
    output.seek(0)
    return output.read()


def test_the_tree_shows_each_circuit_with_its_fallbacks_and_chargers():
    assert summary(SITE).splitlines()[3:10] == [
        "Circuit main: limit 63 A, meter grid, other load 20 A + 2 A below",
        "  Fallbacks: L1 12 A, L2 18 A, L3 12 A, of 41 A room on each",
        "  Charger CP1  L2        max 16 A      fallback 6 A",
        "",
        "  Circuit garage: limit 16 A, no meter, other load 2 A",
        "    Fallbacks: L1 12 A, L2 12 A, L3 12 A, of 14 A room on each",
        "    Charger CP2  L3 L1 L2  max 3 x 32 A  fallback 2 x 6 A, 1 x 0 A",
    ]


def test_warnings_come_before_the_closing_line_and_show_no_password():
    text = summary(SITE)
    assert text.count("Warning: site.yaml, line ") == 3
    assert text.endswith("\nOK: 2 circuits, 2 chargers, 4 connectors, 3 warnings.\n")
    assert "hunter2" not in text


def test_outside_text_stays_text():
    text = summary(SITE.replace("Depot", '"[/b]:zap:\\e[2J"').replace("CP2", "'[red]CP2'"))
    assert text.startswith("[/b]:zap:\\x1b[2J\n")
    assert "Charger [red]CP2" in text


def test_long_ids_wrap_within_the_width():
    text = summary(SITE.replace("CP2", "C" * 64).replace("garage", "g" * 64))
    assert "C" * 64 in text
    assert max(map(len, text.splitlines())) <= 80


def test_an_ascii_terminal_gets_escapes():
    assert summary(SITE.replace("Depot", "Süd"), "ascii").startswith("S\\xfcd\n")
