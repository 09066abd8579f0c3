import pytest

import ampgate
from tests.sites import site_text


async def test_a_program_can_run_a_gateway_and_read_its_status(tmp_path):
    (tmp_path / "site.yaml").write_text(site_text())
    async with ampgate.serve(str(tmp_path / "site.yaml"), tmp_path / "data") as gateway:
        assert gateway.ocpp_port != gateway.http_port and gateway.token not in repr(gateway)
        assert [c["charger"] for c in gateway.status()["connectors"]] == ["CP1", "CP2"]


def test_check_site_returns_warnings_and_raises_on_errors(tmp_path):
    (tmp_path / "site.yaml").write_text(site_text(6))
    assert any("fallback of 0 A" in warning for warning in ampgate.check_site(tmp_path / "site.yaml"))
    with pytest.raises(ampgate.InputError, match="no such file"):
        ampgate.check_site(tmp_path / "missing.yaml")
