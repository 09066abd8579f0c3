"""Over real TLS."""

import asyncio
import base64
import ssl
from datetime import UTC, datetime

import pytest
import trustme
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from websockets.exceptions import WebSocketException

import ampgate
from gateway.chargers.access.certificates import Authority
from simulators.virtual_time import VirtualClock
from tests.harness import live_gateway, until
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


def caller(
    live, charger, *, tls=True, password=None, name=None, issuer=AUTHORITY, own=None, protocol="ocpp1.6"
):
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
        if own:
            context.load_cert_chain(own)
    url = f"wss://127.0.0.1:{live.tls_port}" if tls else live.url
    return raw_charger(f"{url}/{charger}", protocol, live.clock, **options)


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
        ([], {"client_ca_key": "key"}, "belongs to no certificate"),
        ([], {"client_ca_key": "cert"}, "no private key"),
        ([], {"client_cert_days": 30}, "no use without `client_ca_key`"),
    ],
)
def test_check_names_what_is_missing(tmp_path, ocpp, chargers, tls, words):
    ocpp["tls"] |= tls
    (tmp_path / "site.yaml").write_text(site_text(32, chargers, ocpp=ocpp))
    with pytest.raises(ampgate.InputError, match=words):
        ampgate.check_site(tmp_path / "site.yaml")


def new_request(*names, curve=ec.SECP256R1):
    """A private key, and a request that also asks to be an authority."""
    key, pem = ec.generate_private_key(curve()), serialization.Encoding.PEM
    request = (
        x509.CertificateSigningRequestBuilder()
        .subject_name(x509.Name(x509.NameAttribute(x509.NameOID.COMMON_NAME, name) for name in names))
        .add_extension(x509.BasicConstraints(ca=True, path_length=None), critical=True)
        .sign(key, hashes.SHA256())
    )
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return private.decode(), request.public_bytes(pem).decode()


def signed_by(issuer, request):
    key = serialization.load_pem_private_key(issuer.private_key_pem.bytes(), None)
    return Authority(x509.load_pem_x509_certificate(issuer.cert_pem.bytes()), key).sign(
        request, datetime.now(UTC), 9
    )


def renewing_gateway(tmp_path, ocpp, *, signs):
    if signs:
        AUTHORITY.private_key_pem.write_to_path(tmp_path / "authority.key")
        ocpp["tls"]["client_ca_key"] = str(tmp_path / "authority.key")
    # TLS judges a certificate by the real date.
    return live_gateway(make_site(32, CHARGERS, ocpp=ocpp), tmp_path, VirtualClock(datetime.now(UTC)))


@pytest.mark.parametrize("protocol", ["ocpp1.6", "ocpp2.0.1"])
async def test_a_charger_connects_with_the_certificate_that_the_gateway_signed(tmp_path, ocpp, protocol):
    key, request = new_request("SN-4")
    async with renewing_gateway(tmp_path, ocpp, signs=True) as live:
        async with caller(live, "CP4", name="SN-4", protocol=protocol) as charger:
            assert (await live.command("renew-certificate", "CP4")).json()["status"] == "Accepted"
            assert await charger.call("SignCertificate", {"csr": request}) == {"status": "Accepted"}
            [signed] = await until(lambda: charger.received("CertificateSigned"), within_s=10)
        issued = x509.load_pem_x509_certificate(signed["certificateChain"].encode())
        assert not issued.extensions.get_extension_for_class(x509.BasicConstraints).value.ca
        (tmp_path / "own.pem").write_text(key + signed["certificateChain"])
        async with caller(live, "CP4", own=tmp_path / "own.pem", protocol=protocol) as charger:
            assert await charger.call("Heartbeat", {})


async def test_only_a_sound_request_for_the_proven_name_is_signed(tmp_path, ocpp):
    async with (
        renewing_gateway(tmp_path, ocpp, signs=True) as live,
        caller(live, "CP3", name="CP3") as certified,
        caller(live, "CP2", password="two") as with_password,
    ):
        # A reload does not make the connection that was let in by a password a certified one.
        promoted = make_site(32, [CHARGERS[0], CHARGERS[2], *CHARGERS[2:]], ocpp=ocpp)
        await live.gateway.configure(promoted, live.running.drivers.devices_for(promoted))
        for charger, request in [
            (certified, new_request("SN-4")[1]),
            (certified, new_request("CP3", "SN-4")[1]),
            (certified, new_request("CP3", curve=ec.SECP192R1)[1]),
            (certified, "no request"),
            (with_password, new_request("CP2")[1]),
        ]:
            assert await charger.call("SignCertificate", {"csr": request}) == {"status": "Rejected"}
        await asyncio.sleep(5)
        assert not certified.received("CertificateSigned") + with_password.received("CertificateSigned")
        answers = [await certified.call("SignCertificate", {"csr": new_request("CP3")[1]}) for _ in range(7)]
        assert [answer["status"] for answer in answers] == [*["Accepted"] * 6, "Rejected"]


async def test_the_operator_signs_elsewhere_and_only_a_certificate_that_works_is_passed_on(tmp_path, ocpp):
    path, (_, request) = "/api/v1/chargers/CP3/certificate", new_request("CP3")
    async with (
        renewing_gateway(tmp_path, ocpp, signs=False) as live,
        caller(live, "CP3", name="CP3") as charger,
    ):
        await charger.call("SignCertificate", {"csr": request})
    async with (
        renewing_gateway(tmp_path, ocpp, signs=False) as live,
        caller(live, "CP3", name="CP3") as charger,
    ):
        assert (await live.api.get(f"{path}-request")).text == request
        for wrong in ("text", signed_by(STRANGER, request), signed_by(AUTHORITY, new_request("CP3")[1])):
            assert (await live.api.put(path, content=wrong)).status_code == 422
        chain = signed_by(AUTHORITY.create_child_ca(), request)
        assert (await live.api.put(path, content=chain)).json()["status"] == "Accepted"
        assert charger.received("CertificateSigned") == [{"certificateChain": chain}]
        assert (await live.api.get(f"{path}-request")).status_code == 404
