import pytest

from tests.api.serving import refusal, serving


@pytest.mark.parametrize("backend", ["sqlite"])
def test_only_the_pages_files_are_served_and_need_no_key(database_url):
    with serving(database_url, jobs=False) as client:
        del client.headers["Authorization"]
        for path, kind in [("/", "html"), ("/docs", "html"), ("/static/main.js", "javascript")]:
            reply = client.get(path)
            assert reply.headers["content-type"] == f"text/{kind}; charset=utf-8"
            policy = reply.headers["content-security-policy"]
            assert "default-src 'none'" in policy and "unsafe" not in policy
            again = client.get(path, headers={"If-None-Match": reply.headers["etag"]})
            assert again.status_code == 304
        for name in ("__init__.py", "views", "%2e%2e/reports/backtest/report.html"):
            refusal(client.get(f"/static/{name}"), 404)
