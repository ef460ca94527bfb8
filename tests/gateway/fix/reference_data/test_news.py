"""The operator's notices as News."""

import pytest

from tests.support.exchange import GOLD
from tests.support.marks import in_every_version, in_one_version
from zaraba import AdminError

pytestmark = in_one_version


@in_every_version
def test_an_announcement_keeps_its_words_and_its_framing(harness, a):
    harness.admin("announce", {"headline": "Drill", "text": "One\r\n\r\nTwo\x0110=000\x01"})
    (plain,) = a.expect("35=B 148=Drill 33=2 347= 354=")
    assert plain.all(58) == ["One", "Two 10=000"]

    harness.admin("announce", {"headline": "お知らせ", "text": "金 ＯＫ\nplain"})
    (news,) = a.expect("35=B 347=UTF-8 148=???? 358=12 33=2 354=10")
    assert news.all(58) == ["? OK", "plain"]
    assert "\x01359=お知らせ\x01".encode() in news.raw

    with pytest.raises(AdminError, match="headline"):
        harness.admin("announce", {"headline": " ", "text": "nothing"})
    a.expect_nothing()


def test_new_widths_and_hours_are_news(harness, a):
    harness.action("limit-width", symbol=GOLD, width="500")
    harness.action("limit-width", symbol=GOLD, restore=True)
    hours = {"pre_open": "08:00", "open": "09:00", "close": "12:00", "non_cancel_before_open": 0}
    harness.action("hours", day="2027-03-01", non_cancel_before_close=0, **hours)
    harness.action("calendar", day="2027-03-02", status="closed")
    lines = [news.all(58)[0] for news in a.expect(*["35=B 33=2"] * 4)]
    assert lines == [
        f"{GOLD}: the limit width is now 500",
        f"{GOLD}: the limit width is now as in the rulebook",
        (
            "Day session of 2027-03-01, for every product: "
            "pre-open 08:00, open 09:00, pre-close 11:55, close 12:00"
        ),
        "2027-03-02 is now a closed day",
    ]


def test_only_a_suspended_firm_is_told_the_details(harness, a, b):
    harness.action("suspend", participant="FIRM-A", reason="unpaid margin")
    (restriction,) = harness.admin("rulings")
    harness.action("lift", number=restriction["number"])
    assert [news.all(58) for news in a.expect("35=B", "35=B")] == [
        ["Participant FIRM-A is suspended", "Reason: unpaid margin"],
        ["Participant FIRM-A has had a suspension lifted", "Reason: a test"],
    ]
    assert [news.all(58) for news in b.expect("35=B", "35=B")] == [
        ["A participant is suspended"],
        ["A participant has had a suspension lifted"],
    ]
