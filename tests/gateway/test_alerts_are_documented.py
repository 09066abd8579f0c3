import re

from tests.prerequisites import REPOSITORY


def test_the_manual_lists_every_kind_of_alert():
    sources = [
        path for name in ("ampgate", "drivers", "gateway") for path in (REPOSITORY / name).rglob("*.py")
    ]
    raised = {
        kind for path in sources for kind in re.findall(r'\bAlert\(\s*"([a-z-]+)"', path.read_text("utf-8"))
    }
    cells = re.findall(r"(?m)^\| (`.*?) \|", (REPOSITORY / "docs/alerts.md").read_text("utf-8"))
    assert raised == set(re.findall(r"`(.*?)`", " ".join(cells))) - {"kind"}
