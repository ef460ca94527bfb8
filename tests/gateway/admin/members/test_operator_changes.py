"""Operators and tokens, changed while trading, and how that meets the file."""

import asyncio
import hashlib
from unittest.mock import patch

import pytest

from gateway.admin.http.tokens import Tokens
from gateway.members import secrets
from gateway.system.errors import UsageError
from tests.gateway.admin.tokens.brokers import Market, firm_tables, token_of, write_market
from tests.gateway.admin.tokens.test_tokens import rewrite
from tests.support.admin_rig import AdminRig
from tests.support.amending import refused, remove
from tests.support.exchange import TOKEN, exchange_in
from tests.support.forked_exchange import zaraba
from tests.support.in_process import rig_in

SATO, CHOSEN = "token-of-sato", "a-token-that-a-person-has-thought-up"
OPERATOR = f'[[operator]]\nname = "sato"\ntoken = "{SATO}"\nrights = "full"\n'


@pytest.fixture
def market(tmp_path):
    with Market(write_market(tmp_path, firm_tables("ALPHA") + OPERATOR)) as market:
        yield market


def who(market, token):
    answer = market.ask(None, "whoami", token=token)
    return answer.json()["name"] if answer.is_success else answer.status_code


def test_an_operator_is_added_changed_and_removed_and_the_trail_says_by_whom(market):
    token = market.act("operators", name="伊藤")["token"]
    assert market.restart().ask(None, "whoami", token=token).json()["rights"] == "read-only"
    market.act("operators/伊藤", "PATCH", rights="full")
    assert market.read(None, "operators") == [
        {"name": "admin", "rights": "full", "source": "file"},
        {"name": "sato", "rights": "full", "source": "file"},
        {"name": "伊藤", "rights": "full", "source": "api"},
    ]
    assert market.ask(None, "operators/sato?reason=left", "DELETE", token).is_success
    assert [who(market, each) for each in (SATO, token)] == [401, "伊藤"]
    trail = market.ask(None, "audit?kind=operator")
    newest = trail.json()["rows"][0]
    assert (newest["operator"], newest["reason"]) == ("伊藤", "left")
    assert "removed operator" in str(newest)
    assert token not in trail.text
    assert "scrypt" not in trail.text


@pytest.mark.parametrize(
    ("path", "old", "name"),
    [
        ("operator-token/sato", SATO, "sato"),
        ("participant-token/ALPHA", token_of("ALPHA"), "ALPHA"),
    ],
)
def test_a_replaced_token_never_comes_back_from_the_file(market, tmp_path, path, old, name):
    assert market.act(path, "PUT", token=CHOSEN)["token"] is None
    for step in (lambda: None, market.restart, lambda: rewrite(market, old, CHOSEN)):
        step()
        assert [who(market, each) for each in (old, CHOSEN)] == [401, name]
    rewrite(market, CHOSEN, old)
    assert [who(market, each) for each in (old, CHOSEN)] == [401, name]
    stored = b"".join(path.read_bytes() for path in tmp_path.glob("data/*/*"))
    for token in (old.encode(), CHOSEN.encode()):
        assert token not in stored
        assert hashlib.sha256(token).hexdigest().encode() not in stored


def test_a_removed_operator_does_not_come_back_with_an_old_file(market):
    remove(market, "operators/sato")
    assert who(market.restart(), SATO) == 401
    rewrite(market, OPERATOR, "#gone")
    for back in (OPERATOR, OPERATOR.replace('"sato"', '"another"')):
        rewrite(market, "#gone", back)
        assert who(market, SATO) == 401
        assert [row["name"] for row in market.read(None, "operators")] == ["admin"]
        rewrite(market, back, "#gone")
    rewrite(market, "#gone", OPERATOR.replace(SATO, CHOSEN))
    assert who(market, CHOSEN) == "sato"


def test_a_participants_token_outlasts_its_other_changes_until_it_is_removed(market):
    token = market.act("participant-token/ALPHA", "PUT")["token"]
    market.act("participants/ALPHA", "PATCH", name="Renamed")
    assert who(market.restart(), token) == "ALPHA"
    assert "token was set through the admin API" in market.ask(None, "members?format=toml").text
    remove(market, "participant-token/ALPHA")
    assert [who(market.restart(), each) for each in (token, token_of("ALPHA"))] == [401, 401]
    with refused(409, "has no token"):
        remove(market, "participant-token/ALPHA")


def test_the_last_full_operator_is_never_locked_out(market):
    assert market.ask(None, "operators/admin?reason=shared", "DELETE").is_success
    answer = market.ask(None, "operators/sato?reason=oops", "DELETE", SATO)
    assert (answer.status_code, "full rights" in answer.text) == (409, True)
    with pytest.raises(UsageError, match="no operator would have full rights"):
        rewrite(market, 'rights = "full"', 'rights = "read-only"')
    market.config.write_text(market.config.read_text().replace('"read-only"', '"full"'))
    market.start()
    assert [who(market, each) for each in (TOKEN, SATO)] == [401, "sato"]


def test_what_would_confuse_two_callers_or_be_easy_to_guess_is_refused(market):
    market.act("operator-token/sato", "PUT", token=CHOSEN)
    market.act("operator-token/sato", "PUT")
    market.act("operators", name="ito", token=CHOSEN + "2")
    for status, cause, keys in (
        (422, "at least", {"name": "new", "token": "short"}),
        (422, "ASCII", {"name": "new", "token": CHOSEN + "é"}),
        (409, "has been revoked", {"name": "new", "token": CHOSEN}),
        (409, "is in use", {"name": "new", "token": CHOSEN + "2"}),
        (409, "exists", {"name": "sato"}),
        (409, "has the name of", {"name": "ADMIN"}),
    ):
        with refused(status, cause):
            market.act("operators", **keys)
    with refused(404, "no operator"):
        market.act("operator-token/nobody", "PUT")
    with pytest.raises(UsageError, match="has the same token as"):
        rewrite(market, token_of("ALPHA"), CHOSEN + "2")


def test_a_token_is_hashed_slowly_once_and_a_guess_only_while_one_is_unseen(market):
    market.act("operators", name="ito", token=CHOSEN)
    made = market.act("operators", name="kato")["token"]
    stored = market.rig.exchange.registry.row("operator", "ito")["token"]
    unseen = {quick: slow for quick, slow in secrets._slow_tokens.items() if slow != stored}
    tokens = Tokens(lambda: market.rig.exchange)

    def owners(*offered):
        scopes = [{"headers": [(b"authorization", f"Bearer {each}".encode())]} for each in offered]
        found = [asyncio.run(tokens.identify(scope)) for scope in scopes]
        return [owner and owner.caller.name for owner in found]

    with (
        patch.dict(secrets._slow_tokens, unseen, clear=True),
        patch.object(secrets, "slow_token_hash", wraps=secrets.slow_token_hash) as slow,
    ):
        assert owners(TOKEN, made) == ["admin", "kato"]
        assert slow.call_count == 0
        assert owners("guess", CHOSEN, "guess", CHOSEN) == [None, "ito", None, "ito"]
        assert slow.call_count == 2


def test_a_request_whose_token_is_revoked_while_it_waits_changes_nothing(tmp_path):
    with rig_in(tmp_path, more=OPERATOR) as rig:
        admin = AdminRig(rig)

        async def both():
            calls = asyncio.gather(
                admin.request("operators/sato?reason=left", method="DELETE"),
                admin.request("operators", {"name": "stays", "rights": "full"}, token=SATO),
            )
            while not calls.done():
                await asyncio.sleep(0)
                rig.turn()
            return [status for status, _ in calls.result()]

        assert asyncio.run(both()) == [200, 401]
        assert list(rig.exchange.registry.in_force("operator")) == ["admin"]


def test_ctl_says_that_the_files_token_has_been_replaced(tmp_path):
    with exchange_in(tmp_path) as exchange:
        ctl = ("ctl", "-c", exchange.config, "--url", exchange.admin_address)
        done = zaraba(*ctl, "set-operator-token", "admin", "--reason", "it leaked")
        assert done.returncode == 0, done.stderr
        again = zaraba(*ctl, "operators")
        assert again.returncode == 2
        assert "the token of admin is not in force: it has been revoked" in again.stderr
        token = done.stdout.partition("token")[2].split()[0]
        assert token not in "".join(exchange.log)


@pytest.mark.parametrize(
    ("method", "path", "old", "name"),
    [
        ("PUT", "operator-token/sato", SATO, "sato"),
        ("DELETE", "operators/sato?reason=left", SATO, "sato"),
        ("PUT", "participant-token/ALPHA", token_of("ALPHA"), "ALPHA"),
        ("DELETE", "participant-token/ALPHA?reason=leaked", token_of("ALPHA"), "ALPHA"),
    ],
)
def test_a_fresh_token_in_the_file_wins(market, method, path, old, name):
    if method == "PUT":
        lost = market.act(path, method)["token"]
    else:
        lost = old
        assert market.ask(None, path, method).is_success
    rewrite(market, old, CHOSEN)
    for _ in range(2):
        assert [who(market, each) for each in (old, lost, CHOSEN)] == [401, 401, name]
        market.restart()


def test_a_name_that_only_looks_like_anothers_is_refused(market):
    market.act("operators", name="Ren\u00e9")
    for status, cause, name in (
        (422, "no format character", "admin\u200b"),
        (422, "no format character", "\u202enimda"),
        (409, "has the name of", "\uff53ato"),
        (409, "has the name of", "sato\ufe0f"),
        (409, "has the name of", "rene\u0301"),
        (422, "at most 64 characters", "x" * 65),
        (422, "at most 64 characters", "x\ny"),
    ):
        with refused(status, cause):
            market.act("operators", name=name)
    with pytest.raises(UsageError, match="no format character"):
        rewrite(market, '"sato"', r'"\u202enimda"')
    market.config.write_text(market.config.read_text().replace(r"\u202enimda", "sato"))
    market.start()


def test_ctl_takes_a_name_with_a_slash(tmp_path):
    with exchange_in(tmp_path) as exchange:
        ctl = ("ctl", "-c", exchange.config, "--url", exchange.admin_address)
        exchange.admin("participants", {"id": "a/b", "reason": "a test"})
        exchange.admin("clock", {"to": "2026-09-02T09:00:00+09:00"})
        for name in ("a/b", "/"):
            exchange.admin("operators", {"name": name, "reason": "a test"})
        for words in (
            "change-operator a/b --rights full --reason test",
            "set-operator-token a/b --reason test",
            "remove-operator a/b --reason test",
            "remove-operator / --reason test",
            "set-participant-token a/b --reason test",
            "statement 2026-09-01 a/b",
        ):
            done = zaraba(*ctl, *words.split())
            assert done.returncode == 0, done.stderr
        assert [row["name"] for row in exchange.admin("operators")] == ["admin"]
