"""A backtest's report: one HTML file that runs no script and loads nothing."""

from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from app.reports import backtest_summary as summary
from app.scoring.result import BacktestResult

CONTENT_SECURITY_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def render_report(result: BacktestResult) -> str:
    # Matplotlib is heavy, and an idle service has no use for it.
    from app.reports import backtest_charts as charts

    unit = charts.Unit.suiting(result.capacity_kw)
    source = files("app.reports").joinpath("backtest.html").read_text(encoding="utf-8")
    template = Environment(autoescape=True, undefined=StrictUndefined).from_string(source)
    return template.render(
        result=result,
        policy=CONTENT_SECURITY_POLICY,
        description=summary.describe(result),
        headlines=summary.headlines(result),
        details=summary.details(result),
        three_digits=summary.three_digits,
        fans=zip(result.examples, charts.fan_charts(result.examples, unit), strict=True),
        reliability=charts.reliability_chart(result),
        by_hour=charts.hour_chart(result, unit),
        by_lead=charts.lead_chart(result, unit),
    )
