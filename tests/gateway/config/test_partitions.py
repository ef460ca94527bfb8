import re

import pytest

from gateway.cli.check import check
from gateway.config import load_config
from gateway.system.errors import UsageError
from matching.model.reference_data import IDS_A_PARTITION, MOST_PARTITIONS
from tests.gateway.rulebook.test_clearing_keys import OWN
from tests.support.partitions import SPLIT, SWAPPED, write_partition

APART = '[[partition]]\nname = "one"\n[[partition]]\nname = "two"\n'
TOGETHER = '[[partition]]\nname = "one"\nmarkets = ["one", "two"]\n'
RULEBOOK = """
name = "pair"
timezone = "UTC"
date.end.day = "last"
timetable.main.day = {{ pre_open = "08:00", open = "09:00", pre_close = "15:00", close = "15:05" }}
protection.tripping.limit_percents = [5, 10]
protection.tripping.static_breaker = {{ halt_seconds = 600, quiet_seconds = 1200 }}
settlement.derived = {{ steps = ["standard"], source = "BIG" }}
final.derived = {{ method = "opening", source = "BIG" }}

[[product]]
code = "BIG"
market = "one"
tick = "1"
timetable = "main"
underlying = "gold"
{big}
months = {{ cycle = "all", count = 3, last_trading_day = {{ date = "end" }} }}

[[product]]
code = "MINI"
market = "two"
tick = "0.5"
timetable = "main"
{mini}
months.cycle = "all"
months.count = 2
months.last_trading_day = {{ date = "end", business_days = -1 }}
months.delivery = {{ cash = true, business_days = 2 }}
"""


def load_own(folder, rulebook, split):
    (folder / "own.toml").write_text(rulebook)
    return load_config(
        write_partition(folder, "one", split=split, rulebook="own.toml", base_prices="")
    )


def test_a_partition_has_its_own_products_prices_and_clearers(tmp_path):
    members = """
    [[participant]]
    id = "CLEARER"
    [[participant]]
    id = "FIRM"
    qualifications = ["gold", "RSS3"]
    clearer = { metals = "CLEARER" }
    [[account]]
    id = "ACC"
    participant = "FIRM"
    position_limits = { GOLD = 5, RSS3 = 7 }
    """
    metals, softs = (
        load_config(write_partition(tmp_path, name, members=members)).reference_data
        for name in ("metals", "softs")
    )
    assert {product.market for product in metals.rulebook.products} == {"metals"}
    assert {product.market for product in softs.rulebook.products} == {"rubber", "agricultural"}
    assert (metals.base_prices, softs.base_prices) == ({"GOLD": "20000"}, {"RSS3": "300"})
    assert metals.participants[1].clearers == {"metals": "CLEARER"}
    assert softs.participants[1].clearers == {}


def test_a_mistake_about_another_partition_is_still_a_mistake(tmp_path):
    with pytest.raises(UsageError, match=r"base_prices\.RSS3.*multiple of the tick"):
        load_config(write_partition(tmp_path, "metals", base_prices='RSS3 = "300.05"'))


def test_check_shows_the_partition_and_warns_only_of_its_products(tmp_path, capsys):
    check(write_partition(tmp_path, "softs"))
    printed = capsys.readouterr()
    assert (
        "partition softs, one of 2: rubber, agricultural; 5 products; ids from 6900000000000001"
        in printed.out
    )
    assert "CORN" in printed.err
    assert "SILVER" not in printed.err


@pytest.mark.parametrize(
    "split",
    [SPLIT, SWAPPED, '[[partition]]\nname = "oil"\nmarkets = []\n' + SPLIT, SPLIT.upper()],
    ids=["as listed", "in another order", "with one more", "in capitals"],
)
def test_only_its_name_decides_a_partitions_number(tmp_path, split):
    numbers = [
        load_config(write_partition(tmp_path, name, split=split)).reference_data.partition.number
        for name in ("metals", "softs")
    ]
    assert numbers == [78, 69]  # Journals hold these.


def test_a_partition_may_be_chosen_in_any_letter_case(tmp_path):
    assert load_config(write_partition(tmp_path, "Ｓofts")).reference_data.partition.name == "softs"


def test_the_last_partitions_ids_are_exact_in_json():
    assert (MOST_PARTITIONS + 1) * IDS_A_PARTITION < 2**53


@pytest.mark.parametrize(
    ("name", "split", "fault"),
    [
        (None, SPLIT, "exchange.partition: is required; say which of metals, softs"),
        ("metals", "", "no [[partition]] is listed"),
        ("soft", SPLIT, 'did you mean "softs"?'),
        ("metals", SPLIT.replace("rubber", "ruber"), 'did you mean "rubber"?'),
        ("metals", SPLIT.replace('"rubber", ', ""), 'market "rubber" is in none'),
        ("metals", SPLIT.replace("softs", "metals"), 'name = "metals": is listed twice'),
        (
            "metals",
            SPLIT.replace('"rubber"', '"rubber", "Metals"'),
            'partition[2].markets = "metals": that market is in partition metals too',
        ),
        ("oil", SPLIT + '[[partition]]\nname = "oil"\nmarkets = []', "has no markets"),
        ("metals", SPLIT.replace("softs", "METALS"), 'name = "METALS": is listed twice'),
        (
            "energy",
            SPLIT.replace("softs", "energy") + '[[partition]]\nname = "osaka"\nmarkets = []',
            'this gives the same as "energy"; rename the one that has not yet run',
        ),
        ("metals", SPLIT + "[limits]\nnumber_digits = 12", "ids have up to 16 digits"),
    ],
)
def test_a_split_that_is_not_whole_is_refused(tmp_path, name, split, fault):
    with pytest.raises(UsageError, match=re.escape(fault)):
        load_config(write_partition(tmp_path, name, split=split))


@pytest.mark.parametrize(
    ("big", "mini", "rule"),
    [
        ('protection = "tripping"', 'underlying = "gold"', "static breaker of BIG also halts MINI"),
        ("", 'base_from = "BIG"', "MINI takes its base price from BIG"),
        ("", 'settlement = "derived"', "MINI takes its settlement price from BIG"),
        ("", 'final = "derived"', "MINI takes its final value from BIG"),
    ],
)
def test_products_that_a_rule_joins_stay_together(tmp_path, big, mini, rule):
    rulebook = RULEBOOK.format(big=big, mini=mini)
    load_own(tmp_path, rulebook, TOGETHER)
    with pytest.raises(UsageError, match=f"{rule}.*put markets (one and two|two and one) in one"):
        load_own(tmp_path, rulebook, APART)


def test_a_contract_stays_with_the_months_that_it_cascades_into(tmp_path):
    head, _, tail = OWN.partition('code = "YEAR"')
    rulebook = head + 'code = "YEAR"' + tail.replace('market = "power"', 'market = "two"', 1)
    split = '[[partition]]\nname = "one"\nmarkets = "power"\n[[partition]]\nname = "two"'
    with pytest.raises(UsageError, match="YEAR cascades into MONTH"):
        load_own(tmp_path, rulebook, split)


def test_an_underlying_with_no_static_breaker_joins_nothing(tmp_path):
    config = load_own(tmp_path, RULEBOOK.format(big="", mini='underlying = "gold"'), APART)
    assert [product.code for product in config.reference_data.rulebook.products] == ["BIG"]
    assert (
        config.reference_data.rulebook.clearing.money_places == 1
    )  # The mini's tick is worth 0.5.
