"""Checks OCMF records with pyocmf. Its check of a session does not look at signatures, so both are made."""

import re
import warnings

from cryptography.hazmat.primitives.asymmetric.utils import encode_dss_signature
from pyocmf import OCMF as Record
from pyocmf.enums.crypto import HashAlgorithm, SignatureMethod
from pyocmf.exceptions import PyOCMFError, SpecWarning
from pyocmf.models.public_key import PublicKey

from gateway.language.text import Text
from gateway.sessions.signed.soundness import soundness
from gateway.sessions.signed.verdict import Outcome, SignedVerdict
from gateway.site.meter_keys import in_der
from gateway.store.signed import is_full
from gateway.text_files import printable
from gateway.values.session import Session
from gateway.values.signed import OCMF, Key, SignedReading

ENERGY_WITHIN_WH = 10.0  # many meters sign in hundredths of a kWh
LONGEST_ERROR = 200

# Real meters stray from the specification in harmless ways, which are no news for the gateway's log.
warnings.filterwarnings("ignore", category=SpecWarning)


def check(session: Session, readings: list[SignedReading], keys: list[Key]) -> SignedVerdict:
    errors: list[str] = []
    records = [_parsed(reading, errors) for reading in readings]
    tried = [(key, *_signatures(readings, records, key)) for key in keys]
    key, signatures, key_errors = max(tried, key=lambda attempt: attempt[1].count(Outcome.VALID))
    if Outcome.INVALID in signatures:
        reason = Text("A signature does not fit. The record was changed, or it was signed with another key.")
        return SignedVerdict(Outcome.INVALID, [reason], signatures, key)
    if errors := errors + key_errors:
        reason = Text("A record cannot be read: %(error)s", error=printable(errors[0])[:LONGEST_ERROR])
        return SignedVerdict(Outcome.UNREADABLE, [reason], signatures, key)
    if session.ended is None:
        reason = Text("The signatures fit so far. The session is checked as a whole once it has ended.")
        return SignedVerdict(Outcome.NOT_CHECKED, [reason], signatures, key)
    problems, energy_wh = soundness([record for record in records if record])
    if problems:
        if is_full(len(readings), sum(len(reading.data) for reading in readings)):
            problems.append(Text("The charger has sent more records than are kept for one session."))
        return SignedVerdict(Outcome.UNSOUND, problems, signatures, key, energy_wh)
    if (
        energy_wh is None
        or session.energy_wh is None
        or abs(energy_wh - session.energy_wh) > ENERGY_WITHIN_WH
    ):
        reason = Text("The signatures fit, but the signed energy is not the energy of the session.")
        return SignedVerdict(Outcome.ENERGY_DIFFERS, [reason], signatures, key, energy_wh)
    reasons: list[str] = [Text("The signatures fit, the records are complete, and the energy agrees.")]
    if Outcome.NOT_CHECKED in signatures:
        reasons.append(Text("Records in other formats than OCMF were not checked."))
    return SignedVerdict(Outcome.VALID, reasons, signatures, key, energy_wh)


def _parsed(reading: SignedReading, errors: list[str]) -> Record | None:
    try:
        return Record.from_string(reading.data.decode()) if reading.format == OCMF else None
    except (PyOCMFError, ValueError) as error:
        errors.append(str(error))
        return None


def _signatures(
    readings: list[SignedReading], records: list[Record | None], key: Key
) -> tuple[list[Outcome], list[str]]:
    outcomes, errors = [], []
    for reading, record in zip(readings, records, strict=True):
        outcome = Outcome.UNREADABLE if reading.format == OCMF else Outcome.NOT_CHECKED
        try:
            if record:
                outcome = (
                    Outcome.VALID
                    if _fits(record, PublicKey.from_string(in_der(key.hex).hex()))
                    else Outcome.INVALID
                )
        except (PyOCMFError, ValueError) as error:
            errors.append(str(error))
        outcomes.append(outcome)
    return outcomes, errors


def _fits(record: Record, key: PublicKey) -> bool:
    """The curve is the key's, since records misspell theirs or leave it out."""
    if not key.matches_signature_algorithm(record.signature.SA):
        methods = (m for m in SignatureMethod if m.hash_algorithm == HashAlgorithm.SHA256)
        record.signature.SA = next((method for method in methods if method.curve == key.curve), None)
    if record.verify_signature(key):
        return True
    # Some give the signature's two numbers side by side, and not in DER.
    digits = record.signature.SD
    if not re.fullmatch("[0-9a-fA-F]{128}", digits):
        return False
    der = encode_dss_signature(int(digits[:64], 16), int(digits[64:], 16))
    signature = record.signature.model_copy(update={"SD": der.hex()})
    return record.model_copy(update={"signature": signature}).verify_signature(key)
