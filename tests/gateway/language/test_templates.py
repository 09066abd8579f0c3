"""No template or script shows a word that was never marked for translation."""

import re
from html.parser import HTMLParser

import pytest
from jinja2 import nodes

from gateway.web.pages.rendering import environment
from tests.gateway.language.marked_texts import TEMPLATES

SAME_EVERYWHERE = {"Ampgate", "kW", "kWh", "km", "OCPP", "MQTT", "URL", "PV", "PDF", "XML"}
SHOWN_ATTRIBUTES = {
    "alt",
    "aria-label",
    "label",
    "placeholder",
    "title",
    "data-title",
    "data-confirm",
    "data-done",
}
FILL_ATTRIBUTES = {"width", "connector_api"}  # blocks and macros that print a class or a path
NOT_PROSE = {"code", "pre", "script", "style"}


class ShownText(HTMLParser):
    def __init__(self):
        super().__init__()
        self.found, self._within = [], []

    def handle_starttag(self, tag, attributes):
        self._within += [tag] * (tag in NOT_PROSE)
        self.found += [value for name, value in attributes if name in SHOWN_ATTRIBUTES and value]

    def handle_endtag(self, tag):
        self._within = [own for own in self._within if own != tag]

    def handle_data(self, text):
        self.found += [] if self._within else [text]


def printed(node):
    """What a template prints by itself, down every branch: its own text, and literals such as `"a" if b`."""
    if isinstance(node, nodes.TemplateData):
        return node.data
    if isinstance(node, nodes.Const):
        return f" {node.value} " if isinstance(node.value, str) else " "
    if isinstance(node, nodes.CondExpr):
        return printed(node.expr1) + (printed(node.expr2) if node.expr2 else "")
    if isinstance(node, nodes.Output | nodes.Or | nodes.Concat):
        return "".join(map(printed, node.iter_child_nodes()))
    if isinstance(node, nodes.Block | nodes.Macro) and node.name in FILL_ATTRIBUTES:
        return " "
    if isinstance(node, nodes.Expr):
        return " "
    return "".join(printed(child) for child in node.iter_child_nodes() if isinstance(child, nodes.Stmt))


def unmarked_words(source):
    parser = ShownText()
    parser.feed(printed(environment().parse(source)))
    parser.close()
    return sorted(set(re.findall(r"[^\W\d_]{2,}", " ".join(parser.found))) - SAME_EVERYWHERE)


@pytest.mark.parametrize("path", sorted(TEMPLATES.rglob("*.html")), ids=lambda path: path.name)
def test_a_template_shows_only_marked_text(path):
    assert unmarked_words(path.read_text()) == []


def test_unmarked_text_is_found_wherever_it_hides():
    source = """{% macro m() %}<p class="note" title="Hint">Plain{% if a %}{{ "Yes" if b else _("No") }}
        {% else %}{{ c or "Nothing" }}{% endif %} <code>key</code> 3 kW {% trans %}Fine{% endtrans %}{% endmacro %}"""
    assert unmarked_words(source) == ["Hint", "Nothing", "Plain", "Yes"]


def test_scripts_hold_no_sentence():
    for path in TEMPLATES.parent.glob("static/*.js"):
        code = re.sub(r"(?m)(^|\s)//.*", "", path.read_text())
        assert re.findall(r"""["'`][A-Z][a-z]+(?: [a-z]+|\.["'`])""", code) == [], path.name
