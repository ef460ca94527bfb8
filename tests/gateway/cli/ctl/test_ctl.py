"""`zaraba ctl`, against real exchanges."""

import io
import json
import re
import socket
import sys

import pytest
import trustme

from gateway.cli.ctl.command_line import build_parser, request_of
from gateway.cli.ctl.routes import Place
from gateway.cli.ctl.run import every_route
from gateway.cli.ctl.tables import lay_out
from gateway.cli.main import main
from tests.support.certificates import TLS, write_certificates
from tests.support.exchange import GOLD, TOKEN, client_of, exchange_in, write_config
from tests.support.forked_exchange import ForkedExchange

OPERATORS = """
[[operator]]
name = "night-desk"
token = "night-token"
rights = "full"

[[operator]]
name = "chief"
token = "chief-token"
rights = "full"
"""


@pytest.fixture(scope="module")
def exchange(tmp_path_factory):
    with exchange_in(tmp_path_factory.mktemp("ctl"), more=OPERATORS) as exchange:
        yield exchange


@pytest.fixture
def zaraba_ctl(monkeypatch, capsys):
    def run(*words):
        monkeypatch.setattr(sys, "argv", ["zaraba", "ctl", *map(str, words)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, "".join(capsys.readouterr())

    return run


@pytest.fixture
def ctl(zaraba_ctl, exchange):
    return lambda *words: zaraba_ctl("-c", exchange.config, "--url", exchange.admin_address, *words)


def test_every_route_of_a_running_exchange_has_a_command(exchange):
    paths = exchange.admin("/openapi.json")["paths"]
    api = [path for path in paths if path.startswith("/api/")]
    served = {(verb.upper(), path) for path in api for verb in paths[path]}
    parser, reached = build_parser(every_route()), set()
    for name, route in every_route().items():
        words = [name]
        required = [wanted for wanted in route.inputs if wanted.required]
        for wanted in sorted(required, key=lambda each: each.place is not Place.PATH):
            value = "a=1" if wanted.schema.get("type") == "object" else "1"
            value = "2026-09-01" if wanted.schema.get("format") == "date" else value
            value = __file__ if wanted.place is Place.FILE else value
            if wanted.place in (Place.PATH, Place.WHOLE_BODY):
                words.append(value)
            else:
                words += [f"--{wanted.name.replace('_', '-')}", value]
        request = request_of(parser.parse_args(words))
        path = request.target.partition("?")[0].replace("2026-09-01", "1")
        assert path == re.sub(r"{.*?}", "1", route.path)
        reached.add((request.method, route.path))
    assert reached == served


def test_help_needs_no_exchange(zaraba_ctl, monkeypatch):
    assert "cancel-orders" in zaraba_ctl("--help")[1]
    parser = build_parser(every_route())  # It is slow to make.
    monkeypatch.setattr("gateway.cli.ctl.run.build_parser", lambda _: parser)
    for name, route in every_route().items():
        code, said = zaraba_ctl(name, "-h")
        assert code == 0
        assert route.path in "".join(said.split())


def test_an_operator_action_goes_under_the_name_of_the_token(ctl, monkeypatch):
    monkeypatch.setenv("ZARABA_TOKEN", "night-token")
    code, said = ctl("halt", "--symbol", "GOLD-202612", "--reason", "障害", "--format", "JSON")
    assert (code, json.loads(said)["operator"]) == (0, "night-desk")
    assert ctl("resume", "--everything", "--reason", "mended", "--operator", "chief")[0] == 0
    assert re.search(r"night-desk +halt +symbol=GOLD-202612 +障害\n.*chief", ctl("notices")[1])


def test_an_operator_needs_no_secret_but_its_own(zaraba_ctl, exchange, tmp_path, monkeypatch):
    config, url = tmp_path / "exchange.toml", ["--url", exchange.admin_address]
    config.write_text(f'[admin]\ntoken = {{ env = "UNSET" }}\n{OPERATORS}')
    assert "chief" in zaraba_ctl("-c", config, *url, "--operator", "chief", "whoami")[1]
    assert 'mean "chief"?' in zaraba_ctl("-c", config, *url, "--operator", "chef", "whoami")[1]
    assert "set ZARABA_TOKEN" in zaraba_ctl(*url, "whoami")[1]
    monkeypatch.setenv("ZARABA_TOKEN", "night-token")
    assert "night-desk" in zaraba_ctl(*url, "whoami")[1]


def test_members_from_a_shell(ctl, exchange, tmp_path, monkeypatch):
    def done(*words):
        code, said = ctl(*words, "--reason", "a test")
        assert code == 0, said
        return said

    (tmp_path / "accounts.csv").write_text("id,participant,position_limits.GOLD\nN/1,N,5\n")
    done("add-participant", "--id", "N", "--no-offers-dma")
    assert re.search(
        "added +account +N/1", done("imports-accounts", "--file", tmp_path / "accounts.csv")
    )
    done("change-account", "N/1", "--position-limits", "PLAT=9", "--unset", "position_limits.GOLD")
    assert re.search(r"N/1 .* PLAT=9 .* api\n", ctl("accounts", "--participant", "N")[1])
    monkeypatch.setattr(sys, "stdin", io.StringIO("typed\n"))
    done("add-session", "--comp-id", "N1", "--participant", "N", "--password", "-")
    with client_of(exchange, "N1", password="typed") as new:
        assert new.sync() == []
    ctl("members", "-o", tmp_path / "members.toml")
    assert 'comp_id = "N1"' in (tmp_path / "members.toml").read_text()
    assert re.search("removed +session +N1", done("remove-session", "N1"))


def test_lists_numbers_and_times(ctl):
    hours = ["--day", "2026-09-02", "--open", "10:00", "--close", "15:00", "--reason", "storm"]
    assert (
        ctl("hours", *hours, "--products", "GOLD", "PLAT", "--non-cancel-before-open", "0")[0] == 0
    )
    assert "GOLD, PLAT" in ctl("measures")[1]
    assert "2026-09-01T09:31:00+09:00" in ctl("clock", "--to", "2026-09-01T09:31:00+09:00")[1]


def test_prices_by_symbol_go_as_text(ctl):
    words = ["set-settlement-prices", "令和8年9月1日", f"{GOLD}=20040", "--reason", "thin market"]
    assert request_of(build_parser(every_route()).parse_args(words)).body == {GOLD: "20040"}
    assert re.search(f"{GOLD} +20040", ctl(*words)[1])


def test_a_clients_text_stays_text(ctl, exchange):
    with client_of(exchange, "A") as a:
        a.report(a.order(GOLD, "buy", 2, "19990", cl_ord_id="[red]\x1b[2J"))
    assert "[red]\\x1b[2J" in ctl("orders", "--session", "A")[1]
    assert "  price  quantity  orders\n  19990  2         1\n" in ctl("books", GOLD)[1]
    assert lay_out([{"a": "金\n", "b": 1}]) == ["a     b", "金\\n  1"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["halt", "--reason", "x"], "refused: body: give one of symbol"),
        (["halt", "--symbol", GOLD], "required: --reason"),
        (["books", "\x1b?x"], "refused: symbol \\x1b?x is not listed"),
        (["orders", "--limit", "many"], "'many' is not a whole number"),
        (["stats"], "'stats' is not a command; did you mean \"status\"?"),
        (["statements", "01/02/2026"], "could be 2 January or 1 February"),
        (["set-settlement-prices", "2026/9/1", "A=1", "A=2"], "A is given two values"),
        (["change-account", "B", "--reason", "x", "--unset", "reason.x"], "given a value too"),
        (["members", "-o", "members.xlsx"], "end its name in .json, .toml"),
        (["imports-accounts", "--file", __file__], f"{__file__}: refused: "),
        (["status", "--url", "ftp://127.0.0.1"], "--url: write it like"),
    ],
)
def test_a_refusal_exits_2_with_its_cause(ctl, words, cause):
    code, said = ctl(*words)
    assert code == 2
    assert cause in said


def test_an_exchange_that_cannot_be_found(zaraba_ctl, tmp_path):
    config = write_config(tmp_path)
    code, said = zaraba_ctl("-c", config, "status")
    assert (code, "has port 0; give --url" in said) == (2, True)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        config.write_text(f'[admin]\nlisten = "{address}"\ntoken = "{TOKEN}"')
        code, said = zaraba_ctl("-c", config, "status")
    assert (code, f"cannot reach the exchange at {address}" in said) == (1, True)


def test_over_tls(zaraba_ctl, tmp_path):
    authority, config = write_certificates(tmp_path), write_config(tmp_path)
    config.write_text(config.read_text().replace("[admin]", f"[admin]\n{TLS}"))
    mine = tmp_path / "mine.pem"
    authority.issue_cert("operator.test").private_key_and_cert_chain_pem.write_to_path(mine)
    trustme.CA().cert_pem.write_to_path(tmp_path / "stranger.pem")
    with ForkedExchange(config) as exchange:
        status = ["-c", config, "--url", exchange.admin_address, "status"]
        assert "2026-09-01" in zaraba_ctl(*status, "--cert", mine)[1]
        assert "give --cert" in zaraba_ctl(*status)[1]
        status += ["--cert", mine]
        assert "verify failed" in zaraba_ctl(*status, "--ca", tmp_path / "stranger.pem")[1]
        (tmp_path / "new").mkdir()
        write_certificates(tmp_path / "new")
        for name in ("cert.pem", "key.pem"):
            (tmp_path / "new" / name).replace(tmp_path / name)
        assert "the certificate at" in zaraba_ctl(*status)[1]
        assert zaraba_ctl(*status, "--ca", tmp_path / "ca.pem")[0] == 0
