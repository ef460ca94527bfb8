"""How the console's files are served."""

import subprocess
import sys

import httpx
import pytest


@pytest.fixture(scope="module")
def web(exchange):
    with httpx.Client(base_url=f"http://{exchange.admin_address}", trust_env=False) as client:
        yield client


def test_the_page_is_open_and_allows_nothing_inline_or_from_elsewhere(web):
    answer = web.get("/")
    assert answer.headers["content-type"] == "text/html; charset=utf-8"
    rules = [rule.split() for rule in answer.headers["content-security-policy"].split(";")]
    assert ["default-src", "'none'"] in rules
    assert {source for _, *sources in rules for source in sources} == {"'none'", "'self'"}


def test_the_chart_library_comes_whole_and_only_once(web):
    first = web.get("/console/vendor/plotly.min.js")
    assert "plotly.js v" in first.text[:100]
    again = web.get(first.url, headers={"If-None-Match": first.headers["etag"]})
    assert (again.status_code, again.content) == (304, b"")


@pytest.mark.parametrize(
    "name", ["", "core", "missing.js", "%2e%2e/files.py", "vendor/__init__.py"]
)
def test_nothing_else_is_served(web, name):
    assert web.get(f"/console/{name}").status_code == 404


def test_the_server_does_not_import_the_chart_library():
    code = "import sys, gateway.admin.console.routes; print('plotly' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
