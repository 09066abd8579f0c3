import socket
import tomllib

import pytest
from packaging.requirements import Requirement
from typer.testing import CliRunner

from ampgate.cli import app
from gateway.errors import InputError
from tests import processes
from tests.prerequisites import REPOSITORY
from tests.sites import site_text


def test_check_prints_the_tree_of_a_sound_file():
    result = processes.run("check", REPOSITORY / "config/home.yaml")
    assert (result.returncode, "Fallbacks" in result.stdout) == (0, True)


@pytest.mark.parametrize("command", ["check", "run"])
def test_a_bad_site_file_gives_exit_code_2_and_names_the_line_and_the_cure(tmp_path, command):
    (tmp_path / "site.yaml").write_text("circuits:\n  - {id: main, limt_a: 63}\nchargers: []\n")
    result = processes.run(command, tmp_path / "site.yaml")
    assert result.returncode == 2
    assert "site.yaml, line 2" in result.stderr and "limit_a" in result.stderr
    assert "Traceback" not in result.stderr


def test_a_port_in_use_gives_exit_code_1_and_leaves_the_data_alone(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        (tmp_path / "site.yaml").write_text(site_text(http={"port": taken.getsockname()[1]}))
        result = processes.run("run", tmp_path / "site.yaml")
    assert (result.returncode, "choose another port" in result.stderr) == (1, True)
    assert not list(tmp_path.rglob("*.db"))


def test_the_demo_has_cars_charging_in_both_versions_and_stops_cleanly():
    [port] = processes.free_ports(1)

    def charging_versions():
        status = processes.get(port, "status") or {"chargers": [], "connectors": []}
        drawing = {c["charger"] for c in status["connectors"] if c["power_w"]}
        return {charger["protocol"] for charger in status["chargers"] if charger["id"] in drawing}

    with processes.started("demo", "--http-port", port, "--ocpp-port", 0) as demo:
        processes.wait_for(lambda: charging_versions() == {"ocpp1.6", "ocpp2.0.1"})
        demo.terminate()
        assert demo.wait(30) == 0


def test_wallboxes_from_another_process_charge_under_the_fuse(tmp_path):
    chargers = [{"id": "SIM1"}, {"id": "SIM2"}]
    with (
        processes.gateway(tmp_path, 20, chargers, control={"interval_s": 1}) as (_, ocpp_port, http_port),
        processes.started("wallbox", f"ws://127.0.0.1:{ocpp_port}", "--count", 2, "--protocol", "2.0.1"),
    ):

        def connectors():
            return processes.get(http_port, "status")["connectors"]

        processes.wait_for(lambda: all(c["power_w"] and c["limit_a"] > 6 for c in connectors()))
        assert sum(c["limit_a"] for c in connectors()) <= 21


def test_a_backup_of_a_damaged_database_says_so(tmp_path):
    (tmp_path / "ampgate.db").write_bytes(b"not a database" * 100)
    result = processes.run("backup", tmp_path / "copy.db", "--data-dir", tmp_path)
    assert (result.returncode, "Restore an earlier copy" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    ("command", "file", "hint"),
    [
        ("check", "pool.yaml", "ampgate pool --check"),
        ("run", "pool.yaml", "ampgate pool --check"),
        ("check", "scenarios/office.yaml", "ampgate simulate"),
        ("check", "scenarios/pool.yaml", "ampgate flex"),
        ("pool", "home.yaml", "ampgate check"),
    ],
)
def test_a_file_of_another_kind_is_named_with_the_command_that_reads_it(command, file, hint):
    error = CliRunner().invoke(app, [command, str(REPOSITORY / "config" / file)]).exception
    assert isinstance(error, InputError) and hint in str(error) and len(str(error).splitlines()) == 1


def test_the_version_is_printed_and_no_typer_that_crashes_on_it_is_allowed():
    assert CliRunner().invoke(app, ["--version"]).exit_code == 0
    needed = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"]["dependencies"]
    [typer] = [found for found in map(Requirement, needed) if found.name == "typer"]
    assert not list(typer.specifier.filter(["0.16.0", "0.18.0"]))
