"""Three days of trading, and what the reports say of them, before and after a restart."""

import pytest

from gateway.cli.ctl.http_call import Unanswered
from gateway.cli.ctl.run import every_route
from gateway.system.errors import UsageError
from tests.gateway.admin.clearing.shell import Shell, cells, firm, read_csv
from tests.support.exchange import GOLD, exchange_in
from zaraba import AdminError

DAYS = ("2026-09-01", "2026-09-02", "2026-09-03")
NAME = "堂島商事株式会社 髙﨑"
MEMBERS = (
    firm("A", f'name = "{NAME}"')
    + firm("B")
    + firm("C", 'clearer = "A"')
    + '[[account]]\nid = "00123"\nparticipant = "A"\nkind = "customer"\nname = "＝SUM(A1)"\n'
)


@pytest.fixture(scope="module")
def shell(tmp_path_factory):
    """Weeks later, when the days are only on disk."""
    tables = {"members": MEMBERS, "base_prices": 'GOLD = "13000"', "journal": "sync = false"}
    with exchange_in(tmp_path_factory.mktemp("days"), **tables) as exchange:
        shell = Shell(exchange)
        shell.trade("A", "B", 5, GOLD, 13000, buying="--reference =cmd|1")
        shell.run_day(DAYS[0], f"{GOLD}=13040")
        shell.at(f"{DAYS[1]}T10:00")
        shell.trade("C", "A", 2, GOLD, 13100)
        shell.run_day(DAYS[1], f"{GOLD}=13070")
        shell.at(f"{DAYS[2]}T10:00")
        shell.trade("B", "A", 3, GOLD, 12980, "--effect close", "--effect close")
        shell(f"declare-close-out --participant A --account A --symbol {GOLD} --lots 2")
        shell.run_day(DAYS[2], f"{GOLD}=12950")
        shell.at("2026-09-25T10:00")
        exchange.restart()
        yield shell


def test_variation_follows_three_days_of_trades_and_a_close_out(shell):
    columns = "account trade_variation mark_variation long short"
    assert [cells(shell.table(day, "positions"), columns) for day in DAYS] == [
        ["A 200000 0 5 0", "B -200000 0 0 5"],
        ["A 60000 150000 5 2", "B 0 -150000 0 5", "C -60000 0 2 0"],
        ["A 90000 -360000 0 0", "B -90000 600000 0 2", "C 0 -240000 2 0"],
    ]
    assert [shell(f"open-interest --day {day}")["total"] for day in DAYS] == [5, 7, 2]
    (statement,) = shell(f"statements {DAYS[2]} --account B")
    assert cells([statement], "trade_variation mark_variation margin") == ["-90000 600000 1296000"]


def test_a_past_days_market_report_and_prices(shell):
    report = shell(f"market-report {DAYS[0]}")
    assert (report["closed"], report["final"]) == (True, True)
    assert report["total"]["off_book"] == {"volume": 5, "value": "65000000", "trades": 1}
    assert cells(report["contracts"][:1], "symbol open_interest settlement_price") == [
        f"{GOLD} 5 13040"
    ]
    prices = cells(shell(f"settlement-prices {DAYS[0]}"), "symbol price method")
    assert f"{GOLD} 13040 override" in prices


def test_a_clearers_statement_has_its_client_and_two_net_payments(shell):
    statement = shell(f"statement {DAYS[1]} A")
    assert (statement["trading_day"], statement["name"]) == (DAYS[1], NAME)
    assert cells(statement["variations"], "participant business trade_variation") == [
        "A own 60000",
        "C own -60000",
    ]
    assert cells(statement["net_payments"], "pool amount due") == [
        "customer -60000 2026-09-03T11:00:00+09:00",
        "house 210000 2026-09-03T13:00:00+09:00",
    ]
    assert cells(statement["accounts"], "account") == ["00123", "A", "C"]
    assert cells(statement["trades"], "account side time") == [
        "C buy 2026-09-02T10:00:00+09:00",
        "A sell 2026-09-02T10:00:00+09:00",
    ]


def test_a_client_sees_only_its_own(shell):
    statement = shell(f"statement {DAYS[1]} C")
    rows = [row for section in statement.values() if isinstance(section, list) for row in section]
    assert {row["participant"] for row in rows} == {"C"}
    assert cells(statement["net_payments"], "payment clearer amount") == ["None A -60000"]
    assert "no participant Z" in shell.refusal(f"statement {DAYS[1]} Z")


def test_a_statement_as_csv_has_a_block_for_each_section(shell):
    lines = shell.csv(f"statement {DAYS[0]} A")
    assert lines[:4] == [
        ["trading_day", "participant", "name"],
        [DAYS[0], "A", NAME],
        [],
        ["variations"],
    ]
    assert lines[-3] == ["trades"]
    assert dict(zip(*lines[-2:], strict=True))["variation"] == "200000"


def test_every_table_reads_the_same_as_json_and_as_csv(shell):
    listed = shell("reports")
    assert listed["days"][:3] == list(DAYS)
    for table in listed["tables"]:
        heading, *lines = shell.csv(f"report {DAYS[0]} {table}")
        assert [
            dict(zip(heading, (cell.removeprefix("'") for cell in line), strict=True))
            for line in lines
        ] == [
            {key: "" if cell is None else str(cell) for key, cell in row.items()}
            for row in shell.table(DAYS[0], table)
        ]


def test_users_text_stays_text_in_csv_and_losses_stay_numbers(shell, tmp_path):
    path = tmp_path / "statements.CSV"
    assert shell.output("statements", DAYS[0], "--output", path) == b""
    assert path.read_bytes() == shell.exchange.admin(f"statements/{DAYS[0]}?format=csv").encode()
    _, customer, _, b, _ = read_csv(path.read_bytes())
    assert (customer[2:4], b[5]) == (["'00123", "'＝SUM(A1)"], "-200000")
    assert "'=cmd|1" in shell.csv(f"report {DAYS[0]} cases")[1]


def test_ctl_says_when_it_cannot_give_a_file(shell, tmp_path):
    with pytest.raises(UsageError, match="No such file"):
        shell.output("statements", DAYS[0], "--output", tmp_path / "nowhere" / "a.csv")
    with pytest.raises(UsageError, match="no record"):
        shell.output("statements", "2026-09-25", "--output", tmp_path / "a.csv")
    assert not (tmp_path / "a.csv").exists()
    with pytest.raises(UsageError, match="has no --format csv"):
        shell.output("--format", "csv", "status")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("statements 2026-09-25", "yet; its daily run is at 2026-09-25T18:00:00+09:00"),
        ("statement 2026-09-28 A", "yet; its daily run is at 2026-09-28T18:00:00+09:00"),
        ("report 2026-09-05 trades", "no record of trading day 2026-09-05; the trading day is"),
        ("invoices 9999-12-31", "no record"),
        ("open-interest --day 0001-01-01", "no record"),
        ("position-report --day 2026-09-25", "its daily run is at"),
        (f"report {DAYS[0]} ledger --participant A", "these rows name no participant"),
        (f"report {DAYS[0]} trades --after x", "query.after"),
        (f"report {DAYS[0]} trades --limit 10001", "query.limit"),
        (f"open-trades --day {DAYS[0]}", f"see /api/v1/reports/{DAYS[0]}/trades"),
        (f"reverse-trade --day {DAYS[0]} --trade-id 2", "cleared no trade 2"),
    ],
)
def test_what_is_not_there_is_refused_with_the_cause(shell, line, cause):
    assert cause in shell.refusal(line)


@pytest.mark.parametrize("file", ["statements", "contents"])
def test_a_damaged_report_is_named_and_the_exchange_carries_on(shell, file):
    path = shell.exchange.config.parent / "data" / "reports" / f"2026-09-04.{file}"
    sound = path.read_bytes()
    path.write_bytes(sound[:-1] + bytes([sound[-1] ^ 1]))
    with pytest.raises(Unanswered, match=f"500: .*2026-09-04.{file} is missing or damaged"):
        shell("statements 2026-09-04")
    path.write_bytes(sound)
    assert len(shell("statements 2026-09-04")) == 4
    assert shell.exchange.metric("zaraba_faults_total") == 0


WRONG = {
    "string": ["x" * 1001, "\ud800", 1.5, ["a"]],
    "integer": [0, 10**18, True, "1"],
    "boolean": [1],
    "array": [["a"] * 1001, ["\ud800"]],
    "object": [{"\ud800": 1}, {"a": -1.5}, {str(key): 1 for key in range(1001)}],
}


def test_every_key_of_every_request_is_bounded(shell):
    paths = shell.exchange.admin("/openapi.json")["paths"]
    before, tried = shell("digest"), 0
    for route in every_route().values():
        if route.method == "POST" and "clearing" in paths[route.path]["post"]["tags"][0]:
            keys = [key for key in route.inputs if key.place == "body"]
            path = "/".join("1" if "{" in word else word for word in route.path.split("/"))
            for turn in range(4):
                wrong = {key.name: WRONG[key.schema["type"]] for key in keys}
                body = {key: values[turn % len(values)] for key, values in wrong.items()}
                # An answer names only so many faults, so they are sent a few at a time.
                for start in range(0, len(body), 3):
                    some = dict(list(body.items())[start : start + 3])
                    with pytest.raises(AdminError) as refused:
                        shell.exchange.admin(path, some)
                    assert refused.value.status == 422
                    for key in some:
                        assert f"body.{key}" in str(refused.value), (path, key)
                    tried += 1
    assert tried > 300
    assert shell("digest") == before


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"collateral-deposit --account A --quantity {'9' * 19}", "limit of 18 digits"),
        (
            f"rehearse-default --participant A --loss 1 --gains B={'9' * 19}",
            "body.gains.B: is over",
        ),
        ("collateral-deposit --account A --quantity 1e3", "plain decimal number"),
        ("collateral-deposit --account 'A\x01' --quantity 1", "control character"),
        ("collateral-deposit --account A --fund general --quantity 1", "either an account, or"),
        ("move-deadline --deadline cutoff --to 2026-09-25T17:00:00", "with its offset"),
        ("move-deadline --deadline cutoff --to 9999-12-31T23:00:00-09:00", "not after"),
        ("price-asset --asset X --day 0001-01-01 --price 1", "must be after 1970"),
        ("risk-limit --participant A", "either amount or end"),
        (f"unwind --symbol {GOLD}", "either lots or everything"),
        ("cases-consent 1 --participant A --customer c", "body.account: is needed"),
        (f"set-final-terms --symbol {GOLD} --survey-price-now 50", "survey_price: is needed"),
        ("cases-approve 0", "path.case"),
    ],
)
def test_a_malformed_request_is_refused(shell, line, cause):
    assert cause in shell.refusal(line)


def test_a_number_is_no_date_to_the_command_or_to_the_route(shell):
    with pytest.raises(UsageError, match="is not a day of the calendar"):
        shell("price-asset --asset X --day 0 --price 1")
    with pytest.raises(AdminError, match="must be a date"):
        shell.exchange.admin("price-asset", {"asset": "X", "day": "0", "price": "1", "reason": "?"})
