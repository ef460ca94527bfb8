"""An exchange whose file puts both ports off loopback. It runs in this process, with no socket."""

import pytest

from gateway.admin.app import api_document
from tests.gateway.admin.tokens.brokers import Market
from tests.support.exchange import TOKEN

ADMIN, READER, BROKER = (f"the-long-token-of-{name}" for name in ("admin", "reader", "broker"))
FILE = f"""
exchange.rulebook = "plain"
fix = {{ listen = "0.0.0.0:0", plaintext = true }}
admin = {{ listen = "0.0.0.0:0", plaintext = true, token = "{ADMIN}" }}
operator = [{{ name = "reader", token = "{READER}" }}]
session = [{{ comp_id = "MEMBER1", password = "a-long-password" }}]
"""


def market_of(folder, more=""):
    (folder / "exchange.toml").write_text(FILE + more)
    return Market(folder / "exchange.toml")


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    with market_of(tmp_path_factory.mktemp("exposed")) as market:
        yield market


def send(market, method, path, body=None, token=ADMIN):
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    call = market._http.request(method, f"http://in-process{path}", json=body, headers=headers)
    return market._loop.run(market._with_turns(call))


def test_metrics_need_a_token(market):
    answers = [send(market, "GET", "/metrics", token=each) for each in (None, TOKEN, READER, ADMIN)]
    assert [answer.status_code for answer in answers] == [401, 401, 200, 200]
    assert "MEMBER1" in answers[2].text


def test_a_participants_token_does_not_open_the_metrics(tmp_path):
    with market_of(tmp_path, f'participant = [{{ id = "P", token = "{BROKER}" }}]') as market:
        assert send(market, "GET", "/metrics", token=BROKER).status_code == 403


def test_a_stranger_is_told_nothing_of_this_exchange(market):
    paths = [path for path in api_document()["paths"] if not path.startswith("/api/v1/")]
    paths += ["/openapi.json", "/docs", "/redoc", "/metrics/", "//metrics", "/api/v1/nothing"]
    answers = {path: send(market, "GET", path, token=None) for path in paths}
    assert [path for path, answer in answers.items() if "MEMBER1" in answer.text] == []
    served = {path for path, answer in answers.items() if answer.is_success}
    assert served == {"/", "/healthz", "/readyz", "/openapi.json"}


@pytest.mark.parametrize(
    ("method", "path", "keys", "fault"),
    [
        ("POST", "sessions", {"comp_id": "NEW"}, "password: is required"),
        ("POST", "sessions", {"comp_id": "NEW", "password": "p" * 11}, "at least 12 characters"),
        ("PATCH", "sessions/MEMBER1", {"password": "p" * 11}, "password: must have at least 12"),
        ("PATCH", "sessions/MEMBER1", {"password": None}, "password: is required"),
        ("PATCH", "sessions/MEMBER1", {"certificate_name": "a"}, "without fix.tls.client_ca"),
    ],
)
def test_the_api_opens_no_session_that_the_file_could_not(market, method, path, keys, fault):
    answer = send(market, method, f"/api/v1/{path}", keys | {"reason": "a test"})
    assert answer.is_client_error
    assert fault in answer.json()["detail"]


def test_the_api_takes_a_password_of_the_least_length(market):
    body = {"comp_id": "LONG", "password": "p" * 12, "reason": "a test"}
    assert send(market, "POST", "/api/v1/sessions", body).is_success
    market.client("LONG", version="FIX.4.4", password="p" * 12).logon(reset=True)
