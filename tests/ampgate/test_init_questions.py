import os
import sys

import pytest

from ampgate.commands.init import init
from ampgate.site_file.loading import read_site
from gateway.errors import InputError
from tests.sites import make_site


@pytest.fixture
def typed(tmp_path, monkeypatch):
    """Puts lines into a terminal that standard input reads from."""
    keyboard, terminal = os.openpty()
    with os.fdopen(terminal) as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        yield lambda *lines: os.write(keyboard, "".join(f"{line}\n" for line in lines).encode() + b"\x04")
    os.close(keyboard)


def test_a_bad_answer_is_explained_and_asked_again(tmp_path, typed, capsys):
    zone, fuse, load = ("Berlin", ""), ("3x25", "25"), ("40", "9")
    chargers, meter, host = ("0", "A,A", "A,B"), ("eastron-sdm63", ""), ("", "http://x", "192.0.2.7")
    typed("Garage", *zone, *fuse, *load, *chargers, *meter, *host)
    init(tmp_path / "site.yaml")
    file = read_site(tmp_path / "site.yaml").site.file
    assert (file.timezone, file.circuits[0].limit_a, file.circuits[0].other_load_a) == (
        "Europe/Berlin",
        25,
        9,
    )
    assert [charger.id for charger in file.chargers] == ["A", "B"]
    assert (file.meters[0].profile, file.meters[0].host) == ("eastron-sdm630", "192.0.2.7")
    said = capsys.readouterr().out
    assert "Did you mean 'Europe/Berlin'?" in said and "That must be a number" in said and " --" not in said


def test_a_bad_flag_is_refused_before_any_question(tmp_path, typed, capsys):
    typed()
    with pytest.raises(InputError, match="--timezone is 'Berlin'"):
        init(tmp_path / "site.yaml", timezone="Berlin")
    assert not capsys.readouterr().out


@pytest.mark.parametrize(
    ("written", "cure"),
    [
        *((text, "mean 'Europe/Berlin'") for text in ("Berlin", "Europa/Berln", "Germany", "Deutschland")),
        ("Wien", "mean 'Europe/Vienna'"),
        ("Nederland", "mean 'Europe/Amsterdam'"),
        ("New York", "mean 'America/New_York'"),
        *((text, "Use an IANA name") for text in ("CEST", "Munich", "GMT+2")),
    ],
)
def test_the_site_file_suggests_a_time_zone_only_where_one_is_likely(written, cure):
    with pytest.raises(InputError, match=cure):
        make_site(timezone=written)
