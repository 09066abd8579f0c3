"""Where the chart library's script is: in the installed package, so that no page needs the internet."""

from importlib.util import find_spec
from pathlib import Path


def plotly_script() -> Path:
    spec = find_spec("plotly")  # importing it would cost more memory than the rest of the gateway
    assert spec and spec.origin
    return Path(spec.origin).parent / "package_data/plotly.min.js"
