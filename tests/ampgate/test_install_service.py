"""Every test gives `root` or `dry_run`, so none runs a command or writes outside its own folder."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import trustme

from ampgate.commands.service import install_service
from ampgate.installing import system
from ampgate.installing.unit import Python, unit_text
from ampgate.installing.variables import read_variables
from ampgate.site_file.loading import read_site
from gateway.errors import InputError, StartError
from gateway.site.topology import ConnectorId
from tests.harness import live_gateway
from tests.prerequisites import REPOSITORY
from tests.sites import make_site

PASSWORD = "a \"b\" 'c' $d \\e `f` #g"
SITE = """# The garage
ocpp: {host: 127.0.0.1, port: 0}
http: {port: 0}
circuits: [{id: main, limit_a: 16}]
chargers:
  - {id: CP1, circuit: main}  # not ${HOME}
  - {id: CP2, circuit: main, password: "${CP2_PASSWORD}", quirk_profile: own/box.yaml}
"""


@pytest.fixture(autouse=True)
def environment():
    """An installation adds to it."""
    before = dict(os.environ)
    os.environ["CP2_PASSWORD"] = PASSWORD
    os.environ.pop("AMPGATE_TOKEN", None)
    yield
    os.environ.clear()
    os.environ.update(before)


@pytest.fixture
def site(tmp_path):
    (tmp_path / "home/own").mkdir(parents=True)
    shutil.copy(REPOSITORY / "drivers/ocpp/quirks/standard.yaml", tmp_path / "home/own/box.yaml")
    (tmp_path / "home/site.yaml").write_text(SITE)
    return tmp_path / "home/site.yaml"


@pytest.fixture
def root(tmp_path):
    return tmp_path / "root"


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def by_hand(site):
    return live_gateway(read_site(site).site, site.parent / "ampgate-data")


def as_service(root):
    os.environ.update(read_variables((root / "etc/ampgate.env").read_text()))
    return live_gateway(read_site(root / "etc/ampgate/site.yaml").site, root / "var/lib/ampgate")


async def kept(live):
    key = live.running.access.driver_key(ConnectorId("CP1", 1))
    return (
        live.running.token,
        key,
        await live.get("tags"),
        [session["id"] for session in await live.sessions()],
    )


async def test_the_service_goes_on_with_the_sites_data_files_and_variables(site, root, capsys):
    async with by_hand(site) as live, live.charger() as charger:
        (await live.api.put("/api/v1/tags/04A1B2", json={})).raise_for_status()
        await charger.stop(await charger.start(), 6000)
        before = await kept(live)
        with pytest.raises(StartError, match="still running"):
            install_service(site, root=root)
        assert not root.exists()
    install_service(site, root=root)
    said = capsys.readouterr().out
    assert "useradd --system" in said and "systemctl enable ampgate" in said and PASSWORD not in said
    assert read_variables((root / "etc/ampgate.env").read_text()) == {"CP2_PASSWORD": PASSWORD}
    assert (root / "etc/ampgate.env").stat().st_mode & 0o777 == 0o600
    shell = ["sh", "-c", '. "$0"; printf %s "$CP2_PASSWORD"', root / "etc/ampgate.env"]
    assert subprocess.check_output(shell, env={}, text=True) == PASSWORD
    assert (root / "etc/ampgate/site.yaml").read_text() == SITE
    shutil.rmtree(site.parent)
    del os.environ["CP2_PASSWORD"]
    async with as_service(root) as live, live.charger() as charger:
        assert await kept(live) == before
        assert await charger.start(register_wh=6000) == before[3][0] + 1


async def test_sessions_that_a_crash_left_in_the_log_come_along(site, root, tmp_path):
    async with by_hand(site) as live, live.charger() as charger:
        await charger.start()
        before = await kept(live)
        shutil.copytree(site.parent / "ampgate-data", tmp_path / "crashed")
    install_service(site, tmp_path / "crashed", root=root)
    async with as_service(root) as live:
        assert await kept(live) == before


async def test_a_second_run_takes_changes_along_but_overwrites_nothing_newer(site, root, capsys):
    async with by_hand(site):
        pass
    install_service(site, root=root)
    installed = root / "etc/ampgate/site.yaml"
    site.write_text(SITE + "name: Changed at home\n")
    del os.environ["CP2_PASSWORD"]
    install_service(site, root=root)
    assert "Changed at home" in installed.read_text()
    installed.write_text(SITE + "name: Changed in the browser\n")
    site.write_text(SITE + "name: Changed at home, later\n")
    async with as_service(root) as live, live.charger() as charger:
        await charger.start()
        install_service(installed, root / "var/lib/ampgate", root=root)
    os.environ["CP2_PASSWORD"] = "another"
    before = files_in(root)
    install_service(site, root=root)
    assert files_in(root) == before and "in the browser" in installed.read_text()
    said = capsys.readouterr().out
    assert "site.yaml is kept" in said and "keeps the data" in said and "CP2_PASSWORD keeps" in said


def test_a_site_file_that_is_kept_keeps_the_right_to_its_low_port(site, root):
    install_service(site, root=root)
    installed = root / "etc/ampgate/site.yaml"
    installed.write_text(SITE.replace("{port: 0}", "{port: 80}"))
    for source in (installed, site):
        install_service(source, root=root)
        assert "CAP_NET_BIND_SERVICE" in (root / "etc/systemd/system/ampgate.service").read_text()


def test_a_dry_run_names_the_steps_and_changes_nothing(site, root, tmp_path, capsys):
    os.environ["AMPGATE_TOKEN"] = "my-token"
    before = files_in(tmp_path)
    install_service(site, dry_run=True, root=root)
    said = capsys.readouterr().out
    assert files_in(tmp_path) == before and not root.exists()
    assert "own/box.yaml" in said and "CP2_PASSWORD, AMPGATE_TOKEN" in said and "my-token" not in said


def test_files_outside_the_sites_folder_are_copied_and_named_anew(site, root, tmp_path):
    certificate = trustme.CA().issue_cert("localhost")
    certificate.cert_chain_pems[0].write_to_path(tmp_path / "cert.pem")
    certificate.private_key_pem.write_to_path(tmp_path / "key.pem")
    site.write_text(SITE.replace("{port: 0}", f"{{tls: {{cert: ../cert.pem, key: '{tmp_path}/key.pem'}}}}"))
    install_service(site, root=root)
    tls = read_site(root / "etc/ampgate/site.yaml").site.file.http.tls
    assert (root / "etc/ampgate" / tls.key).read_bytes() == certificate.private_key_pem.bytes()
    assert tls.key.startswith("files/") and tls.cert.startswith("files/")
    installed = root / "etc/ampgate/site.yaml"
    installed.write_text(installed.read_text() + f"series: {{price: {{file: {tmp_path}/key.pem}}}}\n")
    shutil.move(root / "etc/ampgate" / tls.key, root / "etc/ampgate/key.pem")
    installed.write_text(installed.read_text().replace(tls.key, "key.pem"))
    before = files_in(root)
    install_service(installed, root=root)
    assert files_in(root) == before, "the service had root fetch a file for it"
    os.environ["KEY"] = str(tmp_path / "key.pem")
    site.write_text(site.read_text().replace(os.environ["KEY"], "${KEY}"))
    with pytest.raises(InputError, match="Put it in the site file's folder"):
        install_service(site, root=root)


def test_an_installation_by_hand_is_taken_over(site, root, capsys):
    (root / "etc/systemd/system").mkdir(parents=True)
    (root / "etc/systemd/system/ampgate.service").write_text("DynamicUser=yes\n")
    shutil.copytree(site.parent, root / "etc/ampgate")
    (root / "etc/ampgate/environment").write_text("CP2_PASSWORD=earlier one")
    del os.environ["CP2_PASSWORD"]
    install_service(root / "etc/ampgate/site.yaml", root=root)
    assert (root / "etc/ampgate.env").read_text() == "CP2_PASSWORD=earlier one"
    assert (root / "etc/systemd/system/ampgate.service.bak").read_text() == "DynamicUser=yes\n"
    said = capsys.readouterr().out
    assert said.index("systemctl stop") < said.index("useradd")


def test_bad_input_installs_nothing(site, root):
    (site.parent / "ampgate-data").mkdir()
    (site.parent / "ampgate-data/ampgate.db").write_text("not a database" * 100)
    with pytest.raises(InputError, match="restore a backup"):
        install_service(site, root=root)
    with pytest.raises(InputError, match="no directory"):
        install_service(site, site.parent / "mistyped", root=root)
    del os.environ["CP2_PASSWORD"]
    with pytest.raises(InputError, match=r"(?s)line 7.*CP2_PASSWORD.*--preserve-env"):
        install_service(site, root=root)
    assert not files_in(root)


def test_a_command_that_fails_says_where_to_look():
    with pytest.raises(StartError, match="journalctl"):
        system.run_command(["false"])


@pytest.fixture
def venv(tmp_path):
    """In a folder that the unit hides, as it does a home."""
    home = tmp_path / "my 100% venv"
    (home / "bin").mkdir(parents=True)
    (home / "bin/python").symlink_to(sys.executable)
    for folder in (home, home / "bin"):
        folder.chmod(0o755)
    return Python(home / "bin/python", (home, Path(sys.base_prefix)), ())


def test_the_unit_shows_the_service_its_python_and_lets_it_write_its_settings(venv, monkeypatch):
    monkeypatch.setattr(
        "ampgate.installing.places._HIDDEN", (venv.homes[0].parent, Path("/root"), Path("/home"))
    )
    lines = unit_text(venv, make_site(ocpp={"port": 80}).file).splitlines()
    escaped = str(venv.homes[0]).replace("%", "%%")
    assert {f'BindReadOnlyPaths="{escaped}"', "ProtectHome=tmpfs", "ReadWritePaths=/etc/ampgate"} <= set(
        lines
    )
    assert "AmbientCapabilities=CAP_NET_BIND_SERVICE" in lines
    venv.homes[0].chmod(0o700)
    with pytest.raises(InputError, match="could not read"):
        unit_text(venv, make_site().file)


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
def test_systemd_accepts_the_unit(venv, tmp_path):
    (tmp_path / "ampgate.service").write_text(unit_text(venv, make_site(ocpp={"port": 80}).file))
    verify = ["systemd-analyze", "verify", "--man=no", tmp_path / "ampgate.service"]
    done = subprocess.run(verify, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr) == (0, "")
