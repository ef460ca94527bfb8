import pytest

from gateway.cli.check import check

FILE = """
exchange.rulebook = "ose"
admin.token = "hunter2"
clock.start = 2026-09-01T09:30:00+09:00
"""


@pytest.fixture
def checked(tmp_path, capsys):
    def checked(text):
        path = tmp_path / "exchange.toml"
        path.write_text(text)
        check(path)
        assert list(tmp_path.iterdir()) == [path]
        return capsys.readouterr()

    return checked


def test_it_says_what_it_found_but_no_secret(checked):
    printed = checked(FILE + 'session = [{ comp_id = "S", password = "hunter2" }]')
    assert "ose, 13 products" in printed.out
    assert "ZARABA on 127.0.0.1:9878, 1 session\n" in printed.out
    assert "hunter2" not in printed.out + printed.err


def test_it_warns_of_what_will_stay_closed(checked):
    printed = checked(FILE + "base_prices = { GOLD = 20000, SILVER-202610 = 350 }")
    closed = set(printed.err.partition("[base_prices]: ")[2].strip().split(", "))
    assert {"CORN", "SILVER-202612"} <= closed
    assert not {"GOLD", "GOLDM", "SILVER", "SILVER-202610"} & closed


def test_a_market_without_limits_needs_no_base_price(checked):
    assert checked(FILE.replace("ose", "plain") + 'session = [{ comp_id = "S" }]').err == ""


def test_it_warns_when_nobody_can_trade(checked):
    assert "no client can log on" in checked(FILE).err
    members = 'participant = [{ id = "B" }]\nsession = [{ comp_id = "S", participant = "B" }]'
    assert "session S cannot trade" in checked(FILE + members).err


def test_it_warns_of_a_category_on_a_house_account(checked):
    odex = FILE.replace("ose", "odex") + 'session = [{ comp_id = "S" }]\n'
    account = 'account = [{ id = "S", category = "general" }]'
    assert 'add kind = "customer"' in checked(odex + account).err
    assert "category" not in checked(odex + 'account = [{ id = "S" }]').err
    assert "category" not in checked(odex.replace("odex", "plain") + account).err


def test_it_says_when_a_closed_market_opens(checked):
    assert "trading starts" not in checked(FILE).out
    assert "trading starts at 2026-09-01T08:45:00+09:00" in checked(FILE.replace("T09", "T07")).out
