"""Whether OCMF records make a whole session: a begin and an end from one meter, no gap, no fault, no fall."""

import re
from decimal import Decimal
from itertools import pairwise

from pyocmf import OCMF as Record
from pyocmf.compliance.models import IssueCode
from pyocmf.core.reading import Reading

from gateway.language.text import Text

ENDS = ("E", "L", "R", "A", "P")
WH_PER_UNIT = {"Wh": 1, "kWh": 1000}

NO_BEGIN = Text("There is no signed reading from the session's start.")
NO_END = Text("There is no signed reading from the session's end.")
SEVERAL_METERS = Text("The records come from more than one meter.")
GAP = Text("The records are not numbered in a row, so one is missing or does not belong here.")
FAULT = Text("The meter has reported a fault.")
FALLING = Text("The meter's reading has gone down.")
INCONSISTENT = Text("The records disagree on their times, units or user, or report an error in them.")
# The library finds no begin or end in an import register that it does not know, such as Bauer's 1.8.0*198.
CHECKED_HERE = (IssueCode.BEGIN_TX, IssueCode.END_TX)
PROBLEMS = {
    IssueCode.SERIAL_MISMATCH: SEVERAL_METERS,
    IssueCode.PAGINATION_INCONSISTENT: GAP,
    IssueCode.METER_STATUS: FAULT,
    IssueCode.ERROR_FLAGS: FAULT,
    IssueCode.EVENT_COUNTER_MISMATCH: FAULT,
    IssueCode.VALUE_REGRESSION: FALLING,
}


def soundness(records: list[Record]) -> tuple[list[str], float | None]:
    """What is wrong with them, and their energy. The library looks only at the begin and the end."""
    # Fiscal records have a counter of their own, and are no part of a session.
    records = sorted((r for r in records if not (r.payload.PG or "").startswith("F")), key=_number)
    begins = [r for r in records if any(reading.TX == "B" for reading in r.payload.RD)]
    ends = [r for r in records if any(reading.TX in ENDS for reading in r.payload.RD)]
    if not (begins and ends):
        return [problem for problem, found in ((NO_BEGIN, begins), (NO_END, ends)) if not found], None
    end = ends[-1]
    is_whole = begins[-1] is end
    issues = (
        end.check_eichrecht(errors_only=True)
        if is_whole
        else begins[0].check_eichrecht(end, errors_only=True)
    )
    readings = [reading for record in records for reading in record.payload.RD]
    register = _register(readings)
    begins_wh = {wh for step, wh in register if step == "B"}
    ends_wh = {wh for step, wh in register if step in ENDS}
    course_wh = [*begins_wh, *(wh for step, wh in register if step != "B")]
    own_checks = (
        (NO_BEGIN, not begins_wh),
        (NO_END, not ends_wh),
        (INCONSISTENT, len(begins_wh) > 1 or len(ends_wh) > 1),
        (SEVERAL_METERS, len({(record.payload.MS, record.payload.GS) for record in records}) > 1),
        (GAP, any(_number(later) - _number(earlier) not in (0, 1) for earlier, later in pairwise(records))),
        (FAULT, any(r.TX == "X" or r.ST != "G" or "E" in (r.EF or "") for r in readings)),
        (FALLING, any(later < earlier for earlier, later in pairwise(course_wh))),
    )
    problems: list[str] = [
        PROBLEMS.get(issue.code, INCONSISTENT) for issue in issues if issue.code not in CHECKED_HERE
    ]
    problems += [problem for problem, applies in own_checks if applies]
    energy_wh = float(max(ends_wh) - min(begins_wh)) if begins_wh and ends_wh else None
    return list(dict.fromkeys(problems)), energy_wh


def _number(record: Record) -> int:
    match = re.fullmatch(r"T?(\d{1,20})", record.payload.PG or "")
    return int(match[1]) if match else -1


def _register(readings: list[Reading]) -> list[tuple[str | None, Decimal]]:
    """The steps and values, in Wh, of one import register: that without the cable's losses, if there is one."""
    codes = [reading.RI for reading in readings if reading.RI]
    imports = [code for code in codes if code.is_law_relevant] or [c for c in codes if ":1.8." in c.code]
    chosen = max(imports, key=lambda code: code.is_loss_compensated, default=None)
    register, value = [], None
    for reading in readings:
        if chosen and chosen == reading.RI and reading.RU in WH_PER_UNIT:
            value = value if reading.RV is None else Decimal(reading.RV) * WH_PER_UNIT[reading.RU]
            if value is not None:
                register.append((reading.TX, value))
    return register
