from base64 import b64decode
from html.parser import HTMLParser
from xml.etree import ElementTree

from app.reports.backtest.report import render_report
from app.services.backtest.options import BacktestOptions
from app.services.backtest.run import run_backtest
from tests.scoring.plants import invented_records

HOSTILE = '<script>alert("x")</script> {{ 7 * 7 }} $\\frac$'


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.sources += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_report_is_self_contained_and_keeps_users_text_as_text():
    options = BacktestOptions(method="physical", start="2025-03-30", scenarios=10)
    result = run_backtest(HOSTILE, invented_records(), options)
    page = Page(render_report(result))
    assert "script" not in page.tags
    assert f"Backtest of {HOSTILE}" in page.text
    assert f"{result.scores.coverage_90.value:.1%}" in page.text
    # Three days' fans, the reliability diagram, and loss by hour and by lead.
    assert len(page.sources) == 6
    for source in page.sources:
        kind, content = source.split(",")
        assert kind == "data:image/svg+xml;base64"
        assert ElementTree.fromstring(b64decode(content)).tag.endswith("svg")
