"""Chargers' client certificates: checking a request, signing it, and checking one that was signed elsewhere.

Everything here raises `InputError`. Import it on first use, since most sites never need the library.
"""

from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from gateway.errors import InputError
from gateway.site.problems import quoted

LEAST_RSA_BITS, LEAST_CURVE_BITS = 2048, 224  # as OCPP asks
LONGEST_CHAIN = 10_000  # characters, in both versions
BACKDATED = timedelta(days=1)  # a charger whose clock is behind refuses what is not valid yet
COPIED_NAMES = (NameOID.COMMON_NAME, NameOID.ORGANIZATION_NAME, NameOID.COUNTRY_NAME)
_UNREADABLE = (ValueError, TypeError, UnsupportedAlgorithm, x509.InvalidVersion)


def checked_request(pem: str, name: str) -> str:
    """The request alone, without any text around it, if it is sound and for this name only."""
    try:
        request = x509.load_pem_x509_csr(pem.encode())
        key, is_signed, names = (
            request.public_key(),
            request.is_signature_valid,
            _common_names(request.subject),
        )
    except _UNREADABLE as error:
        raise InputError("its request is not a certificate request in PEM form") from error
    if not is_signed:
        raise InputError("its request is not signed with the key that it names")
    if names != [name]:
        raise InputError(f"its request is not for the common name {quoted(name)} alone")
    is_strong = (isinstance(key, rsa.RSAPublicKey) and key.key_size >= LEAST_RSA_BITS) or (
        isinstance(key, ec.EllipticCurvePublicKey) and key.key_size >= LEAST_CURVE_BITS
    )
    if not is_strong:
        raise InputError(
            f"its key is neither RSA of {LEAST_RSA_BITS} bits nor elliptic of {LEAST_CURVE_BITS}"
        )
    return request.public_bytes(serialization.Encoding.PEM).decode()


@dataclass(frozen=True, slots=True)
class Authority:
    certificate: x509.Certificate
    key: rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey

    def sign(self, request_pem: str, now: datetime, days: int) -> str:
        """The chain for a checked request. It serves a client only, whatever else the request asks for."""
        request, own = x509.load_pem_x509_csr(request_pem.encode()), self.certificate
        if own.not_valid_after_utc <= now:
            raise InputError("the certificate in `client_ca` has expired")
        usage = x509.KeyUsage(True, *[False] * 8)  # digital signatures, and nothing else
        signed = (
            x509.CertificateBuilder()
            .subject_name(x509.Name(part for part in request.subject if part.oid in COPIED_NAMES))
            .issuer_name(own.subject)
            .public_key(request.public_key())
            .serial_number(x509.random_serial_number())
            .not_valid_before(now - BACKDATED)
            .not_valid_after(min(now + timedelta(days), own.not_valid_after_utc))
            .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
            .add_extension(usage, critical=True)
            .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.CLIENT_AUTH]), critical=False)
            .add_extension(self._key_identifier(), critical=False)
            .sign(self.key, hashes.SHA256())
        )
        return _as_pem([signed] if own.issuer == own.subject else [signed, own])

    def _key_identifier(self) -> x509.AuthorityKeyIdentifier:
        for extension in self.certificate.extensions:
            if isinstance(extension.value, x509.SubjectKeyIdentifier):
                return x509.AuthorityKeyIdentifier.from_issuer_subject_key_identifier(extension.value)
        return x509.AuthorityKeyIdentifier.from_issuer_public_key(self.key.public_key())


def load_authority(certificates: Path, key_file: Path) -> Authority:
    try:
        key = serialization.load_pem_private_key(key_file.read_bytes(), password=None)
    except (OSError, *_UNREADABLE) as error:
        raise InputError(
            f"{key_file}: no private key can be read. Save it in PEM form, with no passphrase."
        ) from error
    if not isinstance(key, rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey):
        raise InputError(
            f"{key_file}: chargers take only RSA and ECDSA signatures. Use an authority with such a key."
        )
    for certificate in _read_certificates(certificates):
        if certificate.public_key() == key.public_key():
            return Authority(certificate, key)
    raise InputError(
        f"{key_file} belongs to no certificate in {certificates}. Name that authority's own key."
    )


def checked_chain(pem: bytes, request_pem: str, authorities: Path, now: datetime) -> str:
    """Only the certificates in `pem`. A charger that installed a wrong one could no longer connect."""
    request = x509.load_pem_x509_csr(request_pem.encode())
    try:
        chain = x509.load_pem_x509_certificates(pem)
        key, names = chain[0].public_key(), _common_names(chain[0].subject)
    except _UNREADABLE as error:
        raise InputError("No certificate can be read from the body. Send it in PEM form.") from error
    if key != request.public_key() or names != _common_names(request.subject):
        raise InputError(
            "The first certificate does not have the key and the common name of the charger's latest request. "
            "Fetch that request again, and have it signed."
        )
    if not all(own.not_valid_before_utc <= now < own.not_valid_after_utc for own in chain):
        raise InputError(
            "A certificate has expired, or is not valid yet. Check the dates, and the gateway's clock."
        )
    is_trusted = any(_has_signed(issuer, chain[-1]) for issuer in _read_certificates(authorities))
    if not (is_trusted and all(_has_signed(issuer, own) for own, issuer in pairwise(chain))):
        raise InputError(
            "The certificate does not lead to `client_ca`, so the charger could not connect with it. "
            "Put any intermediate certificates after it, in order."
        )
    if len(text := _as_pem(chain)) > LONGEST_CHAIN:
        raise InputError(f"OCPP carries a chain of at most {LONGEST_CHAIN:,} characters. Leave out the root.")
    return text


def _read_certificates(path: Path) -> list[x509.Certificate]:
    try:
        return x509.load_pem_x509_certificates(path.read_bytes())
    except (OSError, *_UNREADABLE) as error:
        raise InputError(f"{path}: no certificate can be read from it. Save it in PEM form.") from error


def _has_signed(issuer: x509.Certificate, certificate: x509.Certificate) -> bool:
    try:
        certificate.verify_directly_issued_by(issuer)
    except (InvalidSignature, *_UNREADABLE):
        return False
    return True


def _common_names(subject: x509.Name) -> list[str | bytes]:
    return [part.value for part in subject.get_attributes_for_oid(NameOID.COMMON_NAME)]


def _as_pem(chain: list[x509.Certificate]) -> str:
    return "".join(own.public_bytes(serialization.Encoding.PEM).decode() for own in chain)
