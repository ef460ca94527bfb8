import re
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.config import load_config, tables
from gateway.config.address import Address
from gateway.config.review import config_warnings
from gateway.config.tables import Limits
from gateway.parsing.fields import TomlTable
from gateway.system.errors import UsageError
from matching.model.reference_data import Account, AccountKind, OrderLimits, Participant, Trader

SMALLEST = 'exchange.rulebook = "ose"\nadmin.token = "hunter2"\n'
MEMBERS = """
participant = [{ id = "B1" }, { id = "B2" }]
account = [
    { id = "A1", participant = "B1" },
    { id = "A2", participant = "B2" },
    { id = "A3", participant = "B2" },
]
"""
FULL = """
[exchange]
rulebook = "ose"
comp_id = "VENUE"
[journal]
dir = "log"
sync = false
[clock]
start = 2026-09-01T09:30:00+09:00
speed = 0
[fix]
listen = "[::1]:0"
[admin]
listen = "127.0.0.1:9000"
token = "hunter2"
[base_prices]
GOLD = "20000"
"GOLD-202610" = 20010
[[participant]]
id = "B1"
type = "broker"
[[account]]
id = "ACC1"
participant = "B1"
kind = "customer"
category = "general"
close_out = "declared"
position_limits = { GOLD = 500 }
[[session]]
comp_id = "BROKER1"
version = "FIX.4.4"
participant = "B1"
account = "ACC1"
password = "hunter2"
role = "trading"
reset_on_logon = true
strict = false
cancel_on_disconnect = false
[limits]
order_lots = 50
message_bytes = "8 KiB"
logon_seconds = 0.5
"""


@pytest.fixture
def load(tmp_path):
    def load(text):
        path = tmp_path / "exchange.toml"
        path.write_text(text)
        return load_config(path)

    return load


@pytest.fixture
def refusal(load):
    def refusal(text):
        with pytest.raises(UsageError, match=r"exchange\.toml: ") as raised:
            load(text)
        assert "hunter2" not in str(raised.value)
        return str(raised.value)

    return refusal


def test_a_full_file_gives_its_reference_data_and_settings(load, tmp_path):
    config = load(FULL)
    reference_data = config.reference_data
    assert reference_data.participants == (Participant("B1"),)
    assert reference_data.accounts == (
        Account("ACC1", "B1", AccountKind.CUSTOMER, position_limits={"GOLD": 500}),
    )
    assert reference_data.traders == (Trader("BROKER1", "B1", "ACC1"),)
    assert reference_data.base_prices == {"GOLD": "20000", "GOLD-202610": "20010"}
    assert reference_data.limits == OrderLimits(order_lots=50)
    assert config.limits == Limits(order_lots=50, message_bytes=8192, logon_seconds=0.5)
    assert (config.journal.dir, config.journal.sync) == (tmp_path / "log", False)
    assert (config.clock.start, config.clock.speed) == (datetime(2026, 9, 1, 0, 30, tzinfo=UTC), 0)
    assert (config.fix.listen, str(config.fix.listen)) == (Address("::1", 0), "[::1]:0")
    assert config.sessions[0].password.get_secret_value() == "hunter2"
    assert "hunter2" not in repr(config)


def test_the_defaults_are_private_and_durable(load, tmp_path):
    config = load(SMALLEST)
    assert (config.comp_id, config.clock, config.sessions) == ("ZARABA", None, ())
    assert (config.journal.dir, config.journal.sync) == (tmp_path / "data", True)
    assert str(config.fix.listen) == "127.0.0.1:9878"
    assert str(config.admin.listen) == "127.0.0.1:9880"


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("[exchange]", "[Exchange]"),
        ('GOLD = "20000"', 'gold = "２０，０００"'),
        ('"GOLD-202610" = 20010', "Gold-202610 = 20010.0"),
        ('"customer"', '"Customer"'),
        ('"FIX.4.4"', '"fix44"'),
        ('"FIX.4.4"', "4.4"),
        ('id = "ACC1"', 'id = "ＡＣＣ１ "'),
        ("sync = false", 'sync = "False"'),
        ("2026-09-01T09:30:00+09:00", '"2026/09/01 09:30+09:00"'),
        ('"127.0.0.1:9000"', "9000"),
    ],
)
def test_other_spellings_give_the_same_configuration(load, clean, typed):
    assert clean in FULL
    assert load(FULL.replace(clean, typed)) == load(FULL)


def test_a_session_that_names_no_participant_is_its_own(load):
    reference_data = load(SMALLEST + 'session = [{ comp_id = "S" }]').reference_data
    assert reference_data.participants == (Participant("S"),)
    assert reference_data.accounts == (Account("S", "S", AccountKind.HOUSE),)
    assert reference_data.traders == (Trader("S", "S", "S"),)


def test_an_implied_house_account_can_be_given_limits(load):
    text = """
        session = [{ comp_id = "S" }, { comp_id = "T" }]
        account = [{ id = "S", position_limits = { GOLD = 0 } }]
    """
    assert load(SMALLEST + text).reference_data.accounts == (
        Account("S", "S", position_limits={"GOLD": 0}),
        Account("T", "T"),
    )


def test_only_a_participants_sole_account_is_a_default(load):
    text = (
        'session = [{ comp_id = "S", participant = "B1" }, { comp_id = "T", participant = "B2" }]'
    )
    traders = load(SMALLEST + MEMBERS + text).reference_data.traders
    assert traders == (Trader("S", "B1", "A1"), Trader("T", "B2", None))


def test_a_month_that_has_expired_may_stay_in_the_file(load):
    config = load(FULL.replace("GOLD-202610", "TSR20-202601"))
    assert config.reference_data.base_prices["TSR20-202601"] == "20010"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("base_prices.GOLDD = 1", 'not a product of the ose rulebook; did you mean "GOLD"'),
        ("base_prices.GOLD-202611 = 1", "GOLD never lists that month"),
        ("base_prices.GOLD-999912 = 1", "GOLD never lists that month"),
        ("base_prices.GOLD-2610 = 1", "ends in -YYYYMM"),
        ("base_prices.GOLDR-202610 = 1", "GOLDR has no contract months"),
        ("base_prices.GOLD = 0", 'base_prices.GOLD = "0": must be above zero'),
        ("base_prices.GOLD = -5", "must be above zero"),
        ("base_prices.CORN = 39005", "set it to 39000 or 39010"),
        ("base_prices = { GOLD = 1, gold = 2 }", "GOLD is given twice"),
        ("clock.start = 2026-09-01T09:30:00", "with its offset"),
        ("clock.start = 2026-09-01", "with its offset"),
        ('clock.start = "01/09/2026 9:30+09:00"', "could be 9 January or 1 September"),
        ('clock.start = "2026-09-01 9:30 PM"', "must be a date and time"),
        ("base_prices.GOLD = 20.040", "could be 20040 or 20.04"),
        ('journal.dir = "data\\new"', "not a backslash"),
        ("clock.start = 0001-01-01T00:00:00+09:00", "outside the rulebook's calendar"),
        ("clock.start = 9999-12-31T23:59:59-09:00", "outside the rulebook's calendar"),
        ("clock.speed = -1", "clock.speed = -1: must be greater than or equal to 0"),
        ('fix.listen = "localhost"', "must be a host and a port"),
        ('fix.listen = "localhost:65536"', "from 1 to 65535"),
        ('fix.listen = "0:9878"', "fix.listen"),
        ("fix.listen = 9880", "is the same as fix.listen"),
        ('fix.listen = "0.0.0.0:1"\nsession = [{ comp_id = "S" }]', "password: is required"),
        ('session = [{ comp_id = "S" }, { comp_id = "S" }]', "session[1] has that comp_id"),
        ('session = [{ comp_id = "ZARABA" }]', "is the exchange's own"),
        ('session = [{ comp_id = "S\\u000135=D" }]', "printable ASCII"),
        ('session = [{ comp_id = "堂島" }]', "printable ASCII"),
        ('session = [{ comp_id = "../S" }]', "must hold no space"),
        ('session = [{ comp_id = "S", version = "FIX.4.3" }]', "must be 'FIX.4.2', 'FIX.4.4' or"),
        ('session = [{ comp_id = "S", pasword = "hunter2" }]', 'did you mean "password"'),
        ('session = [{ comp_id = "S", Password = "hunter2\\u0001" }]', "must be one line"),
        ('[session]\ncomp_id = "S"', "[[double brackets]]"),
        ('participant = [{ id = "B" }, { id = "B" }]', "participant[1] has that id"),
        ('account = [{ id = "A" }]', "account[1].participant: is required"),
        ('account = [{ id = "A", participant = "B" }]', "no [[participant]] has this id"),
        (
            'participant = [{ id = "B" }]\naccount = [{ id = "A", position_limits = { OIL = 1 } }]',
            "account[1].position_limits.OIL: is not a product",
        ),
        (MEMBERS + 'session = [{ comp_id = "S", participant = "b1" }]', 'did you mean "B1"'),
        (MEMBERS + 'session = [{ comp_id = "S", account = "X" }]', "no [[account]] of S"),
        (MEMBERS + 'session = [{ comp_id = "A1" }]', "which an account of B1 has taken"),
        (
            MEMBERS + 'session = [{ comp_id = "S", participant = "B1", account = "A2" }]',
            'session[1].account = "A2": belongs to participant "B2"',
        ),
    ],
)
def test_a_fault_is_refused_with_its_key_and_fix(refusal, text, message):
    assert message in refusal(SMALLEST + text)


def test_an_empty_file_is_told_every_key_it_needs(refusal):
    assert re.findall(r"(\S+): is required", refusal("")) == ["exchange.rulebook", "admin.token"]


def test_an_unknown_rulebook_is_refused(refusal):
    assert re.search('exchange.rulebook: .*"ose"', refusal(SMALLEST.replace("ose", "osee")))


def test_a_sessions_safeguards_are_read(load):
    config = load(
        SMALLEST + 'account = [{ id = "S", self_trade_prevention = true }]\n[[session]]\n'
        'comp_id = "S"\nversion = "fix 5.0 sp2"\ncancel_on_disconnect = true\n'
        'max_orders_per_second = "1,000"'
    )
    [session] = config.sessions
    assert (session.version, session.max_orders_per_second) == ("FIX.5.0SP2", 1000)
    assert session.cancel_on_disconnect
    assert config.reference_data.accounts[0].self_trade_prevention


@pytest.mark.parametrize("secret", ['{ env = "VENUE_TOKEN" }', '{ file = "token.txt" }'])
def test_a_secret_may_be_kept_elsewhere(load, tmp_path, monkeypatch, secret):
    monkeypatch.setenv("VENUE_TOKEN", "s3cret")
    (tmp_path / "token.txt").write_text("s3cret\r\n", encoding="utf-8-sig")
    config = load(SMALLEST.replace('"hunter2"', secret))
    assert config.admin.token.get_secret_value() == "s3cret"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('admin.token = { env = "VENUE_UNSET" }', '"VENUE_UNSET" is not set'),
        ('admin.token = { env = "hunter2" }', "give env its name"),
        ('admin.token = { env = "THE-SECRET-ITSELF" }', "token: names an environment variable"),
        ('admin.token = { file = "absent" }', "absent: cannot be read"),
        ('admin.token = { text = "hunter2" }', "must be text in quotes"),
        ('admin.token = "hunter2é"', "must be ASCII"),
        ('admin.token = ""', "is empty"),
        ('admin = "hunter2"', "must be a table"),
    ],
)
def test_a_bad_secret_is_refused_without_being_shown(refusal, text, message):
    assert message in refusal('exchange.rulebook = "ose"\n' + text)


ODD_VALUES = ["[]", "[{}]", "{}", "{ a = 1 }", "true", "-1", "1e99", "inf", '""', '"\\u0000"']
ODD_VALUES += [
    "00:00:00",
    "2026-01-01",
    "0x" + "f" * 5000,
    '"~nobody-at-all/x"',
    '"' + "x" * 300 + '"',
]


@settings(derandomize=True, deadline=None, database=None, max_examples=200)
@given(st.sampled_from(re.findall(r"(?m)^.* = .*$", FULL)), st.sampled_from(ODD_VALUES))
def test_no_value_gets_past_as_an_exception(tmp_path_factory, line, value):
    path = tmp_path_factory.getbasetemp() / "odd.toml"
    path.write_text(FULL.replace(line, f"{line.split(' = ')[0]} = {value}"))
    with suppress(UsageError):
        assert load_config(path).reference_data.rulebook.name == "ose"


def test_the_manual_names_every_key():
    manual = (Path(__file__).parents[3] / "docs/configuration.md").read_text()
    models = [each for each in TomlTable.__subclasses__() if each.__module__ == tables.__name__]
    keys = {key for model in models for key in model.model_fields}
    assert "logon_seconds" in keys
    assert {key for key in keys if not re.search(rf"`\[*{key}\]*`", manual)} == set()


@pytest.mark.parametrize(("encoding", "warnings"), [("utf-8-sig", 0), ("utf-16", 0), ("cp932", 1)])
def test_a_file_whose_encoding_had_to_be_detected_gets_a_warning(tmp_path, encoding, warnings):
    path = tmp_path / "exchange.toml"
    path.write_text(f'{SMALLEST}\n[[participant]]\nid = "P"\nname = "堂島商事"', encoding)
    config = load_config(path)
    assert config.file.participant[0].name == "堂島商事"
    assert sum("was read as cp932" in caution for caution in config_warnings(config)) == warnings


def test_a_moment_may_lack_its_leading_zeros(tmp_path):
    path = tmp_path / "exchange.toml"
    path.write_text(f'clock.start = "2026/9/1 9:30+09:00"\n{SMALLEST}')
    assert load_config(path).clock.start.isoformat() == "2026-09-01T09:30:00+09:00"


@pytest.mark.parametrize("typed", ['"20.000"', "20.000"])
def test_a_base_price_whose_point_may_mark_thousands_is_refused(refusal, typed):
    assert "could be 20000 or 20;" in refusal(f"base_prices.GOLD = {typed}\n{SMALLEST}")


def test_a_base_price_whose_comma_may_mark_decimals_is_refused(refusal):
    assert "could be 350100 or 350.1" in refusal(f'base_prices.SILVER = "350,100"\n{SMALLEST}')


@pytest.mark.parametrize(
    ("typed", "code", "price"),
    [
        ('GOLD = "20,100"', "GOLD", "20100"),
        ('SILVER = "1,250"', "SILVER", "1250"),
        ('SILVER = "2,000"', "SILVER", "2000"),
        ('SILVER = "1,200", RSS3 = 340.5', "SILVER", "1200"),
    ],
)
def test_a_comma_that_cannot_mark_decimals_marks_thousands(tmp_path, typed, code, price):
    path = tmp_path / "exchange.toml"
    path.write_text(f"base_prices = {{ {typed} }}\n{SMALLEST}")
    assert load_config(path).reference_data.base_prices[code] == price


def test_a_number_in_quotes_may_group_thousands(tmp_path):
    path = tmp_path / "exchange.toml"
    path.write_text(f'base_prices.GOLD = "20,000"\nlimits.order_lots = "1,000"\n{SMALLEST}')
    config = load_config(path)
    assert (config.reference_data.base_prices, config.limits.order_lots) == (
        {"GOLD": "20000"},
        1000,
    )


def test_three_zeros_are_decimals_where_the_tick_has_some(tmp_path):
    path = tmp_path / "exchange.toml"
    path.write_text(f"base_prices.SILVER = 350.000\n{SMALLEST}")
    assert load_config(path).reference_data.base_prices == {"SILVER": "350"}


@pytest.mark.parametrize(
    "typed",
    [
        '"2026-09-01T09:30+09:00"',
        '"2026-09-01T9:30:00+0900"',
        '"2026-09-01 09:30:00 +09:00"',
        '"令和8年9月1日(火) 9:30 JST"',
        '"1 Sep 2026 09:30 +9:00"',
        '"20260901T093000+0900"',
    ],
)
def test_a_clock_may_start_on_a_day_in_any_spelling(tmp_path, typed):
    path = tmp_path / "exchange.toml"
    path.write_text(f"clock.start = {typed}\n{SMALLEST}")
    assert load_config(path).clock.start.isoformat() == "2026-09-01T09:30:00+09:00"


def test_a_symbol_may_have_the_hyphen_of_a_japanese_keyboard(tmp_path):
    path = tmp_path / "exchange.toml"
    path.write_text(f'base_prices."ＧＯＬＤー２０２６１０" = 20000\n{SMALLEST}')
    assert load_config(path).reference_data.base_prices == {"GOLD-202610": "20000"}


def test_a_rulebook_is_not_taken_for_the_exchanges_file(refusal):
    assert "is a rulebook" in refusal('name = "own"\nproduct = [{ code = "TEA", tick = 1 }]')


def test_a_multiplier_that_could_be_thousands_is_refused(tmp_path, refusal):
    product = '{ code = "TEA", tick = 1, multiplier = 5.000 }'
    (tmp_path / "own.toml").write_text(f'name = "own"\ntimezone = "UTC"\nproduct = [{product}]')
    assert "could be 5 or 5000" in refusal('exchange.rulebook = "own.toml"\nadmin.token = "t"')


@pytest.mark.parametrize("typed", ["0x1F", "0o17", "0b11", "2026_01", "+123", "-0", "-1_0"])
@pytest.mark.parametrize(
    ("key", "table"),
    [
        ("participant[1].id", "[[participant]]\nid = @"),
        ("participant[1].name", "[[participant]]\nName=@# Note\nid = 'B'"),
        ("participant[1].clearer.metals", "[[participant]]\nclearer = {metals = @}\nid = 'B'"),
        ("participant[2].id", "participant = [{ id = 31 },\n{ id = @ }]"),
        ("session[1].accounts[2]", "session = [{ comp_id = 'S', accounts = [31, # A\n @\n] }]"),
        ("session[1].password", "[[session]]\npassword = @\ncomp_id = 'S'"),
    ],
)
def test_text_that_toml_would_change_is_refused_with_its_line(load, key, table, typed):
    with pytest.raises(UsageError) as refusal:
        load(SMALLEST + table.replace("@", typed))
    subject, advice = str(refusal.value).split(": ")[-2:]
    assert subject == (key if "password" in key else f"{key} = {int(typed, 0)}")
    assert advice == "line 4 gives it as a number, which changes its characters; put it in quotes"


def test_plain_digits_are_text_whatever_else_the_file_holds(load):
    config = load(
        SMALLEST
        + """
        limits = { order_lots = 1_000, resting_orders = 0x1F }
        participant = [{ id = 1000, name = "id = 1_000, +1" }, { id = "0x1F", name = 31 }]  # 0x1F
        session = [{ comp_id = 31, participant = 1000, password = 31, max_orders_per_second = +31 }]
        """
    )
    firms = [(firm.id, firm.name) for firm in config.reference_data.participants]
    assert firms == [("1000", "id = 1_000, +1"), ("0x1F", "31")]
    [session] = config.sessions
    assert (session.comp_id, session.password.get_secret_value()) == ("31", "31")
    assert (config.limits.order_lots, config.limits.resting_orders) == (1000, 31)
    assert session.max_orders_per_second == 31
