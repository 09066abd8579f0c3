import json
import signal
import socket

import jsonschema
import pytest
from ruamel.yaml import YAML

from ampgate.site_file.loading import read_site
from tests import processes
from tests.prerequisites import REPOSITORY
from tests.processes import gateway, get, run, wait_for


def test_init_writes_a_file_that_fits_the_schema_and_overwrites_nothing(tmp_path):
    path, meter = (
        tmp_path / "site.yaml",
        ["--meter", "eastron-sdm630", "--meter-host", "192.0.2.1", "--other-load", "9"],
    )
    assert (
        run("init", path, "--name", "Bay: #1", "--fuse", "63", "--chargers", "A 1,007", *meter).returncode
        == 0
    )
    file = read_site(path).site.file
    assert (file.name, file.circuits[0].meter, [c.id for c in file.chargers]) == (
        "Bay: #1",
        "grid",
        ["A 1", "007"],
    )
    assert run("init", path).returncode == 2 and read_site(path).site.file == file
    schema = json.loads(run("schema").stdout)
    jsonschema.validate(YAML().load(REPOSITORY / "config/home.yaml"), schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"circuits": [{"id": "main", "limit": 3}], "chargers": []}, schema)


@pytest.mark.parametrize(
    ("flags", "cure"),
    [
        (["--fuse", "3x25"], "--fuse must be a number"),
        (["--meter", "eastron-sdm630", "--meter-host", "192.0.2.1"], "needs --other-load"),
        (["--meter-host", "192.0.2.1"], "Give --meter,"),
    ],
)
def test_init_writes_nothing_from_bad_answers(tmp_path, flags, cure):
    refused = run("init", tmp_path / "site.yaml", *flags)
    assert refused.returncode == 2 and cure in refused.stderr and not list(tmp_path.iterdir())


def test_systemd_is_told_and_sighup_reloads(tmp_path, monkeypatch):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(address := str(tmp_path / "notify"))
        systemd.settimeout(30)
        monkeypatch.setattr(
            processes,
            "ENVIRONMENT",
            processes.ENVIRONMENT | {"NOTIFY_SOCKET": address, "WATCHDOG_USEC": "300000"},
        )
        with gateway(tmp_path, 32) as (process, _, port):
            assert [systemd.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
            path = tmp_path / "site.yaml"
            path.write_text(path.read_text().replace('"limit_a": 32', '"limit_a": 20'))
            process.send_signal(signal.SIGHUP)
            assert wait_for(lambda: get(port, "status")["circuits"][0]["limit_a"] == 20)
