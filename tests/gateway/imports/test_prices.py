import http.client
import json

import pytest

from gateway.cli.ctl.run import run
from tests.support.exchange import TOKEN, exchange_in
from tests.support.jpx import published_prices
from tests.support.shared import shared_file

DAY = "2025-06-02"
SETTLEMENT = f"settlement-prices/{DAY}"
# In the shape of JPX's file of that day, with prices that are made up.
JPX = "\r\n".join(
    [
        '"＊ A note, with commas.",,,,,,,,,,,',
        "＊ Another.,,,,,,,,,,,",
        (
            "Issue Code,Issue Name,Put／Call,Contract Month,Strike Price,Settlement Price,"
            "Theoretical Price,Underlying Price,Volatility ,Interest Rate,Days until Maturity,"
            "Underlying Name"
        ),
        "1,FUT_225_250612,,202506,,30000,30001,30002.5,,0.5,11,Nikkei 225",
        "2,FUT_GLD_250826,,202508,,15001,,,,,85,Gold",
        "3,FUT_GLDM_250825,,202508,,15001,,,,,85,Gold",
        "4,FUT_GLDD,,-,,15002,,,,,-,Gold",
        "5,FUT_TSR2_250630,,202507,,220.5,220,,,,28,Rubber(TSR20)",
        "6,PUT_GLD_250825_15000,PUT,202508,15000,77,77,15001,20,0.5,84,Gold",
        "",
    ]
).encode("cp932")
JPX_PRICES = {
    "GOLD-202508": "15001",
    "GOLDM-202508": "15001",
    "GOLDR": "15002",
    "TSR20-202507": "220.5",
}


def open_on(folder, day):
    clock = f"start = {day}T09:30:00+09:00\nspeed = 0"
    limits = "[limits]\nimport_bytes = 3000000"
    return exchange_in(folder, clock=clock, base_prices='GOLD = "15000"', more=limits)


@pytest.fixture(scope="module")
def exchange(tmp_path_factory):
    with open_on(tmp_path_factory.mktemp("imports"), DAY) as exchange:
        yield exchange


def send(exchange, path, content, **headers):
    connection = http.client.HTTPConnection(exchange.admin_address, timeout=30)
    headers = {"Authorization": f"Bearer {TOKEN}", **headers}
    connection.request("POST", f"/api/v1/imports/{path}", content, headers)
    answer = connection.getresponse()
    body = json.loads(answer.read())
    connection.close()
    return answer.status, body


def prices_of(rows):
    return {row["symbol"]: row["price"] for row in rows}


def bases(exchange):
    return {row["symbol"]: row["base_price"] for row in exchange.admin("board")["contracts"]}


def test_jpx_s_form_gives_our_futures_and_counts_the_rest(exchange):
    status, found = send(exchange, f"{SETTLEMENT}?dry_run=true", JPX)
    assert (status, found["applied"], found["form"], found["file_day"]) == (200, False, "jpx", DAY)
    assert prices_of(found["prices"]) == JPX_PRICES
    assert found["passed_over"] == {"options": 1, "other_products": 1}
    assert "GOLD-202510" in found["missing"]
    assert prices_of(exchange.admin(SETTLEMENT)).get("GOLDR") != "15002"


def test_jpx_s_real_file_gives_the_prices_that_it_published(exchange):
    content = shared_file("data/jpx-settlement-20250602.csv").read_bytes()
    status, found = send(exchange, SETTLEMENT, content)
    assert (status, found["missing"], found["warnings"]) == (200, [], [])
    assert (len(found["prices"]), sum(found["passed_over"].values())) == (80, 393)
    assert prices_of(exchange.admin(SETTLEMENT)) == published_prices()[DAY]


def test_an_imported_mini_follows_a_later_override_of_its_standard(exchange):
    assert send(exchange, SETTLEMENT, JPX)[0] == 200
    assert send(exchange, SETTLEMENT, b"symbol,price\nGOLD-202508,15100")[0] == 200
    assert prices_of(exchange.admin(SETTLEMENT))["GOLDM-202508"] == "15100"


def test_rows_that_are_sent_back_unedited_follow_those_that_are_edited(tmp_path):
    def send_back(old, new, columns=3):
        rows = [["symbol", "price", "method"]]
        rows += [[row[key] for key in rows[0]] for row in exchange.admin(SETTLEMENT)]
        text = "\n".join(",".join(row[:columns]) for row in rows)
        edited = text.replace(f"GOLD-202508,{old}", f"GOLD-202508,{new}")
        found = send(exchange, SETTLEMENT, edited.encode())[1]
        now = prices_of(exchange.admin(SETTLEMENT))
        return found["applied"], [now[name] for name in ("GOLDM-202508", "GOLD-202510")]

    with open_on(tmp_path, DAY) as exchange:
        exchange.admin("clock", {"to": f"{DAY}T15:50:00+09:00"})
        assert send_back(15000, 15000) == (False, ["15000", "15000"])
        assert send_back(15000, 15300) == (True, ["15300", "15300"])
        assert [row["method"] for row in exchange.admin(SETTLEMENT)].count("override") == 1
        assert send_back(15300, 15200, columns=2) == (True, ["15200", "15300"])
        for content in (
            JPX,
            JPX.replace(b"GLD_250826,,202508,,15001", b"GLD_250826,,202508,,15009"),
        ):
            assert send(exchange, SETTLEMENT, content)[0] == 200
            assert prices_of(exchange.admin(SETTLEMENT))["GOLDR"] == "15002"


def test_a_file_of_another_day_is_taken_only_on_request(exchange):
    status, found = send(exchange, "base-prices", JPX)
    assert (status, f"of {DAY}, not 2025-05-30" in found["detail"]) == (422, True)
    status, found = send(exchange, "base-prices?any_day=true&dry_run=true", JPX)
    assert (status, f"of {DAY}, not 2025-05-30" in found["warnings"][0]) == (200, True)


GOOD = b"symbol,price\nGOLD-202506,15100\n"


@pytest.mark.parametrize(
    ("path", "content", "status", "cause"),
    [
        ("base-prices", GOOD + b"GOLD-202508,15000.5", 422, "row 3, column price: 15000.5 is not"),
        ("base-prices", GOOD + b"GOLD-202508,0", 422, "row 3, column price: 0 is not above"),
        ("base-prices", GOOD + b"GOLDR," + b"1" * 19, 422, "number_digits"),
        ("base-prices", GOOD + b"GOLD-20258,1", 422, 'did you mean "GOLD-202508"'),
        ("base-prices", GOOD + b"gold-202506,15100", 422, "is also in row 2"),
        ("base-prices?dryrun=true", GOOD, 422, "dryrun"),
        (SETTLEMENT, JPX.replace(b",28,", b",27,"), 422, "row 8, column Days until Maturity"),
        (SETTLEMENT, JPX[: JPX.index(b"0.5,220")], 422, "cut short"),
        ("settlement-prices/2025-06-03?dry_run=true", GOOD, 409, "has not begun"),
        ("settlement-prices/0001-01-01?dry_run=true", GOOD, 409, "not a recent trading day"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_one_fault_refuses_the_whole_file(exchange, path, content, status, cause):
    before = bases(exchange), exchange.admin(SETTLEMENT)
    answer = send(exchange, path, content)
    assert (answer[0], cause in answer[1]["detail"]) == (status, True), answer
    assert (bases(exchange), exchange.admin(SETTLEMENT)) == before


def test_a_file_has_a_limit_of_its_own(exchange):
    assert send(exchange, "base-prices?dry_run=true", GOOD + b",,,,,,,,,\n" * 110_000)[0] == 200
    status, found = send(exchange, "base-prices", None, **{"Content-Length": "3000001"})
    assert (status, "3000000 bytes (import_bytes)" in found["detail"]) == (413, True)


def test_a_price_far_from_the_base_price_is_flagged(exchange):
    _, found = send(exchange, "base-prices?dry_run=true", b"symbol,price\nGOLD-202506,151")
    assert found["warnings"] == [
        "the base price of GOLD-202506, 151, is under half or over twice the last, 15000"
    ]


def test_base_prices_go_in_by_ctl_as_one_action_that_outlasts_a_crash(tmp_path, capsys):
    (tmp_path / "jpx.csv").write_bytes(JPX)
    with open_on(tmp_path, "2025-06-03") as exchange:
        reach = ["-c", str(exchange.config), "--url", exchange.admin_address, "--format", "json"]
        run([*reach, "imports-base-prices", "--file", str(tmp_path / "jpx.csv"), "--reason", "Go"])
        assert json.loads(capsys.readouterr().out)["applied"]
        exchange.kill()
        exchange.start()
        assert JPX_PRICES.items() <= bases(exchange).items()
        (act,) = exchange.admin("audit?kind=operator")["rows"]
        assert (act["name"], act["operator"], act["reason"]) == ("set_base_prices", "admin", "Go")
        assert act["terms"]["prices"] == JPX_PRICES


def test_an_import_says_which_encoding_it_read_and_takes_another(exchange):
    path = f"{SETTLEMENT}?dry_run=true"
    assert send(exchange, path, JPX)[1]["encoding"] == "cp932"
    assert send(exchange, f"{path}&encoding=Shift_JIS", JPX)[1]["encoding"] == "cp932"
    unmarked = GOOD.decode().encode("utf-16-le")
    assert "unmarked UTF-16" in send(exchange, path, unmarked)[1]["detail"]
    found = send(exchange, f"{path}&encoding=utf-16-le", unmarked)[1]
    assert prices_of(found["prices"]) == {"GOLD-202506": "15100"}


@pytest.mark.parametrize(
    ("name", "saved", "query", "read"),
    [
        ("Fund б", "utf-8", "", "utf-8"),
        ("髙島屋", "cp932", "", "cp932"),
        ("Hélène", "cp1252", "&encoding=cp1252", "cp1252"),
    ],
)
def test_so_does_an_import_of_members(exchange, name, saved, query, read):
    content = f"id,name\nNEW,{name}".encode(saved)
    _, found = send(exchange, f"participants?dry_run=true{query}", content)
    assert (found["encoding"], found["changes"][0]["keys"]) == (read, f'name = "{name}"')


@pytest.mark.parametrize("route", ["base-prices", "participants"])
@pytest.mark.parametrize(
    "query", ["dryrun=true", *(f"encoding={name}" for name in ("sjiss", "hex", "idna", "%00"))]
)
def test_an_unknown_parameter_or_encoding_is_refused(exchange, route, query):
    status, found = send(exchange, f"{route}?{query}", b"id\nNEW")
    assert (status, query.partition("=")[0] in found["detail"]) == (422, True)
