"""A participant's token as a secret, and for how long it works."""

from datetime import datetime
from fractions import Fraction

import pytest

from gateway.config import load_config
from gateway.system.clock import MovableClock, to_ns
from gateway.system.errors import UsageError
from tests.gateway.admin.tokens.brokers import (
    FIRST_DAY,
    RICE,
    Market,
    firm_tables,
    send_order,
    session,
    token_of,
    write_market,
)
from tests.support.exchange import TOKEN

MEMBERS = firm_tables("ALPHA") + firm_tables("BRAVO")


def rewrite(market, old, new):
    market.stop()
    market.config.write_text(market.config.read_text().replace(old, new))
    market.start()


@pytest.mark.parametrize(
    ("taken", "owner"), [(TOKEN, r"admin\.token"), (token_of("ALPHA"), r"participant\[1\]")]
)
def test_no_two_tokens_may_be_the_same(tmp_path, taken, owner):
    path = write_market(tmp_path, MEMBERS.replace(token_of("BRAVO"), taken))
    with pytest.raises(
        UsageError, match=rf"participant\[2\]\.token: is the same .* {owner}"
    ) as error:
        load_config(path)
    assert taken not in str(error.value)


def test_a_token_is_never_shown_or_stored_and_works_until_it_is_changed(tmp_path, monkeypatch):
    secret = token_of("ALPHA")
    monkeypatch.setenv("ALPHAS", secret)
    members = MEMBERS.replace(f'"{secret}"', '{ env = "ALPHAS" }')
    with Market(write_market(tmp_path, members)) as market:
        market.act("participants/ALPHA", "PATCH", name="Renamed")
        who = {"name": "ALPHA", "rights": "read-only", "participant": "ALPHA"}
        assert market.read("ALPHA", "whoami") == who
        assert market.read(None, "participants/ALPHA")["has_token"]
        exported = market.ask(None, "members?format=toml").text
        assert "token =" not in exported
        assert "# Its token is in the configuration file" in exported
        assert secret not in "".join(market.ask(None, path).text for path in ("members", "audit"))

        monkeypatch.setenv("ALPHAS", "another")
        rewrite(market, f'token = "{token_of("BRAVO")}"', "")
        assert [market.ask(firm, "whoami").status_code for firm in ("ALPHA", "BRAVO")] == [401, 401]
        assert market.ask(None, "whoami", token="another").json() == who
    files = [path for path in (tmp_path / "data").rglob("*") if path.is_file()]
    assert files
    assert not [path for path in files if b"secret-" in path.read_bytes()]


def test_a_token_goes_with_its_participant_and_does_not_come_back_with_its_id(tmp_path):
    leaving = f'[[participant]]\nid = "ECHO"\ntoken = "{token_of("ECHO")}"\n'
    with Market(write_market(tmp_path, MEMBERS + leaving)) as market:
        assert market.read("ECHO", "positions") == []
        market.admin("participants/ECHO?reason=resigned", method="DELETE")
        assert market.ask("ECHO", "positions").status_code == 401
        market.act("participants", id="ECHO")
        assert market.restart().ask("ECHO", "positions").status_code == 401


def test_what_is_owed_to_a_comp_id_does_not_pass_with_it_at_a_restart(tmp_path, monkeypatch):
    with Market(write_market(tmp_path, MEMBERS + session("PASSED", "BRAVO"))) as market:
        with market.logged_on("PASSED") as client:
            send_order(client, "BRAVO-order", "buy", 1, 24900, RICE)
        # The order expires while the exchange is down, and is reported at the start.
        next_day = to_ns(datetime.fromisoformat("2026-10-27T10:00:00+09:00"))
        clock = MovableClock(next_day, Fraction(0), lambda: 0)
        monkeypatch.setattr("gateway.exchange.exchange._make_clock", lambda *_: clock)
        rewrite(market, session("PASSED", "BRAVO"), session("PASSED", "ALPHA"))
        for path in ("messages", "order-search", "order-history?order=BRAVO-order"):
            assert market.read("ALPHA", path)["rows"] == []
            assert "BRAVO-order" in market.ask("BRAVO", path).text
        assert market.read("BRAVO", "order-search")["rows"][0]["status"] == "expired"
        with market.logged_on("PASSED") as client:
            send_order(client, "ALPHA-order", "buy", 1, 24900, RICE)
            assert {message.get(11) for message in client.transcript} == {None, "ALPHA-order"}
        assert "ALPHA-order" in market.ask("ALPHA", "messages").text
        assert "ALPHA" not in market.ask("BRAVO", "messages").text


def test_a_name_that_has_gone_still_finds_its_past_rows(tmp_path):
    with Market(write_market(tmp_path, MEMBERS)) as market:
        for firm, side in (("ALPHA", "buy"), ("BRAVO", "sell")):
            with market.logged_on(f"{firm}-FIX") as client:
                send_order(client, "in", side, 1, 25000, RICE, {1: f"{firm}-CLIENT"})
        for firm, side in (("ALPHA", "sell"), ("BRAVO", "buy")):
            with market.logged_on(f"{firm}-FIX") as client:
                send_order(client, "out", side, 1, 25000, RICE, {1: f"{firm}-CLIENT", 77: "C"})
        market.move_to("2026-10-28T10:00")
        market.admin("accounts/ALPHA-CLIENT?reason=closed", method="DELETE")
        path = f"reports/{FIRST_DAY}/trades?account=ALPHA-CLIENT"
        assert [len(market.read(firm, path)["rows"]) for firm in (None, "ALPHA")] == [2, 2]
        assert market.ask("BRAVO", path).status_code == 403
        assert market.ask(None, "positions?account=ALPHA-CLIENT").status_code == 404


def test_an_override_is_not_shown_to_a_participant_before_the_close(tmp_path):
    with Market(write_market(tmp_path, MEMBERS)) as market:
        path = f"settlement-prices/{FIRST_DAY}"
        market.admin(path, {RICE: "25010"}, method="PUT")
        assert (len(market.read(None, path)) > 0, market.read("ALPHA", path)) == (True, [])
        market.move_to(f"{FIRST_DAY}T18:00")
        assert market.read("ALPHA", f"{path}?symbol={RICE}")[0]["price"] == "25010"
