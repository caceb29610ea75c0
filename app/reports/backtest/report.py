"""A backtest's report, as one HTML file."""

from app.reports import html
from app.reports.backtest import summary
from app.scoring.result import BacktestResult


def render_report(result: BacktestResult) -> str:
    # Matplotlib is heavy, and an idle service has no use for it.
    from app.reports.backtest import charts

    unit = charts.Unit.suiting(result.capacity_kw)
    return html.render(
        "backtest/report.html",
        result=result,
        description=summary.describe(result),
        headlines=summary.headlines(result),
        details=summary.details(result),
        fans=zip(result.examples, charts.fan_charts(result.examples, unit), strict=True),
        reliability=charts.reliability_chart(result),
        by_hour=charts.hour_chart(result, unit),
        by_lead=charts.lead_chart(result, unit),
    )
