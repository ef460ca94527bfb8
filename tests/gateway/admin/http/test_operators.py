"""Named operators: what each token may do, and the name that the journal gives its acts."""

import http.client
import json
import re

import pytest

from gateway.audit.trail import Query, read_trail
from gateway.config import load_config
from gateway.journal.disk import LocalDisk
from gateway.journal.file_log import FileLog
from gateway.system.errors import UsageError
from tests.support.exchange import GOLD, TOKEN, exchange_in, write_config

OPERATORS = """
[[operator]]
name = "佐藤"
token = "full-token"
rights = "full"

[[operator]]
name = "auditor"
token = "read-token"
rights = "read-only"
"""
READING_POST = ("POST", "/api/v1/rehearse-default")


@pytest.fixture(scope="module")
def exchange(tmp_path_factory):
    with exchange_in(tmp_path_factory.mktemp("operators"), more=OPERATORS) as exchange:
        yield exchange


@pytest.fixture(scope="module")
def routes(exchange):
    paths = exchange.admin("/openapi.json")["paths"]
    found = [
        (verb.upper(), re.sub("{.*?}", "1", path))
        for path in paths
        for verb in paths[path]
        if path.startswith("/api/v1")
    ]
    assert len(found) > 100
    return found


def call(exchange, token, method, path, body=None, headers=(), source="127.0.0.1"):
    link = http.client.HTTPConnection(exchange.admin_address, None, 30, (source, 0))
    headers = dict(headers) | ({} if token is None else {"Authorization": f"Bearer {token}"})
    link.request(method, path, None if body is None else json.dumps(body), headers)
    answer = link.getresponse()
    # A stream has no end to read up to.
    is_json = answer.headers.get_content_type() == "application/json"
    content = json.loads(answer.read()) if is_json else None
    link.close()
    return answer.status, content


@pytest.mark.parametrize("token", [None, "", "wrong", TOKEN[:-1], "é"])
def test_without_a_token_every_route_refuses(exchange, routes, token):
    for number, route in enumerate(routes):  # From one address they would be slowed.
        source = f"127.1.{number // 250}.{number % 250 + 1}"
        assert call(exchange, token, *route, source=source)[0] == 401, route


def test_a_read_only_token_is_refused_every_change_before_its_body_is_read(exchange, routes):
    never_sent = {"Content-Length": "10"}
    for route in routes:
        if route[0] == "GET" or route == READING_POST:
            assert call(exchange, "read-token", *route)[0] not in (401, 403), route
        else:
            status, answer = call(exchange, "read-token", *route, headers=never_sent)
            assert (status, "auditor has read-only" in answer["detail"]) == (403, True), route


def test_whoami(exchange):
    answers = [
        call(exchange, token, "GET", "/api/v1/whoami")[1]
        for token in (TOKEN, "full-token", "read-token")
    ]
    assert answers == [
        {"name": "admin", "rights": "full"},
        {"name": "佐藤", "rights": "full"},
        {"name": "auditor", "rights": "read-only"},
    ]


def test_every_kind_of_act_is_journaled_under_the_name_of_its_token(exchange):
    why = {"reason": "drill"}
    acts = [
        ("POST", "halt", why | {"symbol": GOLD}),
        ("PUT", "settlement-prices/2026-09-01", {GOLD: "20040"}),
        ("POST", "collateral/deposit", why | {"account": "ACC1", "quantity": "1"}),
        ("POST", "sessions/disable", why | {"session": "B"}),
        ("POST", "sessions/enable", why | {"session": "B"}),
        ("POST", "clock", {"to": "2026-09-01T09:31:00+09:00"}),
    ]
    for method, path, body in acts:
        assert call(exchange, "full-token", method, f"/api/v1/{path}", body)[0] == 200
    forged = why | {"symbol": GOLD, "operator": "admin"}
    assert call(exchange, "full-token", "POST", "/api/v1/resume", forged)[0] == 422
    forged_query = "/api/v1/settlement-prices/2026-09-01?operator=admin"
    assert call(exchange, "full-token", "PUT", forged_query, {GOLD: "20040"})[0] == 422

    entries = read_trail(FileLog(LocalDisk(exchange.config.parent / "data")), Query())
    named = [entry.name for entry in entries if "佐藤" in str(entry.terms)]
    assert named == ["measure", "measure", "lodge", "action", "action", "action"]
    assert not any("full-token" in line for line in exchange.log)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ('name = "Admin"\ntoken = "t"', r"operator\[3\].name = .Admin.: is the name of admin"),
        ('name = "admin\u200b"\ntoken = "t"', "is the name of admin.token, whatever"),
        ('name = "\uff41dmin"\ntoken = "t"', "is the name of admin.token, whatever"),
        ('name = "x"\ntoken = "read-token"', r"token: is the same as that of operator\[2\]"),
        ('name = "x"\ntoken = "t"\nrights = "all"', "'read-only' or 'full'"),
        ('name = " "\ntoken = "t"', "at least 1"),
    ],
)
def test_operators_that_could_be_mistaken_are_refused(tmp_path, table, cause):
    with pytest.raises(UsageError, match=cause) as refusal:
        load_config(write_config(tmp_path, more=f"{OPERATORS}[[operator]]\n{table}"))
    assert "read-token" not in str(refusal.value)
