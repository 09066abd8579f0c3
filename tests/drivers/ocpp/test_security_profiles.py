"""Over real TLS."""

import base64
import ssl

import pytest
import trustme
from websockets.exceptions import WebSocketException

import ampgate
from tests.harness import live_gateway
from tests.raw_charger import raw_charger
from tests.sites import make_site, site_text

AUTHORITY, STRANGER = trustme.CA(), trustme.CA()
CHARGERS = [
    {"password": "one"},
    {"password": "two", "security_profile": 2},
    {"security_profile": 3},
    {"security_profile": 3, "certificate_name": "SN-4"},
]


@pytest.fixture
def ocpp(tmp_path):
    leaf = AUTHORITY.issue_cert("127.0.0.1")
    files = {"cert": leaf.cert_chain_pems[0], "key": leaf.private_key_pem, "client_ca": AUTHORITY.cert_pem}
    for name, blob in files.items():
        blob.write_to_path(tmp_path / name)
    return {
        "host": "127.0.0.1",
        "port": 0,
        "tls": {"port": 0, **{name: str(tmp_path / name) for name in files}},
    }


def caller(live, charger, *, tls=True, password=None, name=None, issuer=AUTHORITY):
    options = {}
    if password:
        options["additional_headers"] = {
            "Authorization": "Basic " + base64.b64encode(f"{charger}:{password}".encode()).decode()
        }
    if tls:
        options["ssl"] = context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        AUTHORITY.configure_trust(context)
        if name:
            issuer.issue_cert("charger.example", common_name=name).configure_cert(context)
    url = f"wss://127.0.0.1:{live.tls_port}" if tls else live.url
    return raw_charger(f"{url}/{charger}", "ocpp1.6", live.clock, **options)


@pytest.mark.parametrize(
    ("charger", "right", "wrongs"),
    [
        ("CP1", {"tls": False, "password": "one"}, [{"tls": False}, {"tls": False, "password": "two"}, {}]),
        (
            "CP2",
            {"password": "two"},
            [{"tls": False, "password": "two"}, {"password": "one"}, {"name": "CP2"}],
        ),
        ("CP3", {"name": "CP3"}, [{"tls": False}, {}, {"name": "CP2"}, {"name": "CP3", "issuer": STRANGER}]),
        ("CP4", {"name": "SN-4"}, [{"name": "CP4"}]),
    ],
)
async def test_the_right_client_gets_in_and_no_wrong_one_displaces_it(tmp_path, ocpp, charger, right, wrongs):
    async with (
        live_gateway(make_site(32, CHARGERS, ocpp=ocpp), tmp_path) as live,
        caller(live, charger, **right) as real,
    ):
        for wrong in wrongs:
            with pytest.raises((WebSocketException, OSError)):
                async with caller(live, charger, **wrong):
                    pass
        assert await real.call("Heartbeat", {}) and real.limits("TxDefaultProfile") == [6]
        assert [refused["id"] for refused in (await live.get("refused"))["refused"]] == [charger]


async def test_unknown_ids_are_listed_as_plain_text_and_the_list_is_bounded(tmp_path):
    async with live_gateway(make_site(), tmp_path) as live:
        for number in range(210):
            with pytest.raises(WebSocketException, match="404"):
                async with live.charger(f"new%0A{number}"):
                    pass
        refused = (await live.get("refused"))["refused"]
    assert (len(refused), refused[0]["id"], refused[0]["address"]) == (200, "new\\n209", "127.0.0.1")


@pytest.mark.parametrize(
    ("chargers", "tls", "words"),
    [
        ([{"security_profile": 2}], {}, "needs a password"),
        ([{"security_profile": 3}], {"client_ca": None}, "needs `client_ca`"),
        ([], {"key": "missing.pem"}, "there is no file 'missing.pem'"),
        ([], {"key": "client_ca"}, "belong together"),
    ],
)
def test_check_names_what_is_missing(tmp_path, ocpp, chargers, tls, words):
    ocpp["tls"] |= tls
    (tmp_path / "site.yaml").write_text(site_text(32, chargers, ocpp=ocpp))
    with pytest.raises(ampgate.InputError, match=words):
        ampgate.check_site(tmp_path / "site.yaml")
