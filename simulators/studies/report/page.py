"""A report as plain data, and as one HTML file that loads nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

Figure = dict[str, Any]  # as plotly.js takes it
PHASE_COLOURS = ("#b4632a", "#3d4b5c", "#2f8fc0")
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#7a7a7a", "#8c6bb1")


@dataclass(frozen=True)
class Part:
    title: str
    text: str = ""
    table: Sequence[Sequence[str]] = ()  # its first row holds the titles
    figures: Sequence[Figure] = ()
    is_folded: bool = False
    is_text: bool = False  # its table holds sentences, not numbers


@dataclass(frozen=True)
class Report:
    title: str
    summary: str
    parts: Sequence[Part]
    notes: Sequence[str] = field(default_factory=list)


def shown(value: float | None, decimals: int = 1, scale: float = 1.0) -> str:
    return "-" if value is None else f"{round(value * scale, decimals) + 0.0:,.{decimals}f}"


def label(text: str) -> str:
    """Plotly reads some HTML in its labels."""
    return escape(text, quote=False)


def figure(data: list[dict[str, Any]], x_title: str, y_title: str, **layout: Any) -> Figure:
    common = {
        "xaxis": {"title": {"text": x_title}, "automargin": True, **layout.pop("xaxis", {})},
        "yaxis": {"title": {"text": y_title}, "automargin": True, **layout.pop("yaxis", {})},
        "colorway": COLOURS,
        "height": 340,
        "margin": {"t": 36, "r": 16, "b": 44, "l": 56},
        "legend": {"orientation": "h", "y": 1.02, "yanchor": "bottom"},
    }
    return {"data": data, "layout": common | layout}


def line(name: str, x: Sequence[Any], y: Sequence[float | None], **style: Any) -> dict[str, Any]:
    values = [None if value is None else round(value, 3) for value in y]
    return {
        "type": "scatter",
        "mode": "lines",
        "name": label(name),
        "x": list(x),
        "y": values,
        "line": {"width": 1.5, **style},
    }


def html(report: Report) -> str:
    import jinja2

    from gateway.web.charts import plotly_script

    environment = jinja2.Environment(loader=jinja2.PackageLoader(__package__, "."), autoescape=True)
    return environment.get_template("page.html").render(
        report=report, plotly=plotly_script().read_text("utf-8")
    )
