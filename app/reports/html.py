"""Fills in a report: one HTML file that runs no script and loads nothing."""

from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from app.reports.figures import three_digits

CONTENT_SECURITY_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def render(path: str, **values: object) -> str:
    """`path` names a template in this package. Every value is escaped."""
    source = files("app.reports").joinpath(path).read_text(encoding="utf-8")
    template = Environment(autoescape=True, undefined=StrictUndefined).from_string(source)
    return template.render(policy=CONTENT_SECURITY_POLICY, three_digits=three_digits, **values)
