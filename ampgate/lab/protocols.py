"""A commissioning, written down: for people, for a CI server, and for the site file."""

import json
from xml.etree import ElementTree

from ampgate.lab.commissioning import Protocol
from gateway.text_files import printable
from simulators.studies.report.page import Part, Report, figure, line


def report(protocol: Protocol) -> Report:
    rows = [["Test", "Result", "What was seen"], *([f.test, f.result, f.text] for f in protocol.findings)]
    times_s = [round(at_s, 1) for at_s, _, _ in protocol.trace]
    lines = [
        line(name, times_s, [row[n] for row in protocol.trace], shape="hv")
        for n, name in ((1, "Limit"), (2, "Draw"))
    ]
    identity, verdict = protocol.identity, "It has passed." if protocol.has_passed else "It has faults."
    made = (
        " ".join(filter(None, (identity.vendor, identity.model, identity.firmware)))
        or "A charger of unknown make"
    )
    quirks = [["Quirk", "Value"], *([key, str(value)] for key, value in protocol.all_quirks.items())]
    parts = [
        Part("Findings", table=rows, is_text=True),
        Part("Its quirk profile", table=quirks),
        Part("Course", figures=[figure(lines, "Seconds", "A")]),
    ]
    return Report(f"Commissioning of {protocol.charger}", f"{made}. {verdict}", parts)


def junit(protocol: Protocol) -> str:
    results = [finding.result for finding in protocol.findings]
    counts = {"tests": len(results), "failures": results.count("fault"), "skipped": results.count("skipped")}
    suite = ElementTree.Element(
        "testsuite", {key: str(count) for key, count in counts.items()}, name=protocol.charger
    )
    for finding in protocol.findings:
        case = ElementTree.SubElement(suite, "testcase", classname=protocol.charger, name=finding.test)
        tag = {"pass": "system-out", "fault": "failure", "skipped": "skipped"}[finding.result]
        text = printable(finding.text)
        ElementTree.SubElement(case, tag, {} if finding.result == "pass" else {"message": text}).text = text
    return ElementTree.tostring(suite, "unicode") + "\n"


def quirk_profile(protocol: Protocol) -> str:
    quirks = "".join(f"\n  {key}: {json.dumps(value)}" for key, value in protocol.all_quirks.items()) or " {}"
    return f"# For a charger's `quirk_profile`.\nevidence: ampgate commission\nquirks:{quirks}\n"
