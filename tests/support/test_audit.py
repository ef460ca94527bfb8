"""The audit passes an honest history, and fails each way of spoiling it."""

import pytest

from tests.support.audit import Audit
from tests.support.fix_harness import fields_of
from zaraba import Message
from zaraba.message import encode

HEADER = "35=8 49=ZARABA 56=A 34=2 52=20260901-00:30:00"
TERMS = "55=X 40=2 44=7 60=20260901-00:30:00"
FILL = "150=F 32=1 31=7 75=20260901 527=1 14=1 6=7"
HISTORY = (
    "37=1 17=1 11=bid 54=1 38=3 150=0 39=0 14=0 151=3 6=0",
    "37=2 17=2 11=ask 54=2 38=1 150=0 39=0 14=0 151=1 6=0",
    f"37=2 17=3 11=ask 54=2 38=1 {FILL} 39=2 151=0",
    f"37=1 17=4 11=bid 54=1 38=3 {FILL} 39=1 151=2",
)


def audit(history=HISTORY, *, resting_lots=2, price=7):
    books = Audit()
    for number, order in enumerate(("11=bid 54=1", "11=ask 54=2")):
        books.sent("A", number, Message(fields_of(f"35=D {order} 40=2 44={price}")))
    for report in history:
        fields = list(dict(fields_of(f"{HEADER} {TERMS} {report}")).items())
        if fields[-1] == (453, "2"):  # As on a drop copy.
            fields += fields_of("448=FIRM 447=D 452=1 448=A 447=D 452=36")
        books.received("A", Message.parse(encode("FIX.4.4", fields)))
    bids = [{"price": "7", "quantity": resting_lots}] if resting_lots else []
    books.conclude(lambda _: {"bids": bids, "asks": []})


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ("9999=x", "dictionary"),
        ("262=m1", "dictionary"),
        ("39=Z", "dictionary"),
        ("58=\xe0", "ASCII"),
        ("60=", "missing"),
        ("17=3", "used once"),
        ("150=A", "pending"),
        ("37=9", "acknowledged"),
        ("11=other", "chain"),
        ("44=8", "terms last"),
        ("151=1", "LeavesQty"),
        ("151=2.0", "whole"),
        ("14=2 151=1", "sum of the fills"),
        ("39=2", "OrdStatus"),
        ("6=7.1", "mean"),
        ("75=", "names its trade"),
        ("75=20260902", "both sides agree"),
        ("527=2", "two sides"),
    ],
)
def test_a_wrong_report_is_caught(change, complaint):
    with pytest.raises(AssertionError, match=complaint):
        audit([*HISTORY[:-1], f"{HISTORY[-1]} {change}"])


SPREAD = "55=X-202610-202612 442=3 44=-2 38=1"
DONE = "150=F 39=2 32=1 75=20260901 14=1 151=0 6=-2"
SPREAD_HISTORY = (
    f"37=1 17=1 11=bid 54=1 {SPREAD} 150=0 39=0 14=0 151=1 6=0",
    f"37=2 17=2 11=ask 54=2 {SPREAD} 150=0 39=0 14=0 151=1 6=0",
    f"37=2 17=3 11=ask 54=2 {SPREAD} {DONE} 527=1 31=-2",
    f"37=2 17=4 11=ask 54=2 {SPREAD} {DONE} 527=2 31=7 442=2 55=X-202610",
    f"37=2 17=5 11=ask 54=1 {SPREAD} {DONE} 527=3 31=9 442=2 55=X-202612",
    f"37=1 17=6 11=bid 54=1 {SPREAD} {DONE} 527=1 31=-2",
    f"37=1 17=7 11=bid 54=1 {SPREAD} {DONE} 527=2 31=7 442=2 55=X-202610",
    f"37=1 17=8 11=bid 54=2 {SPREAD} {DONE} 527=3 31=9 442=2 55=X-202612",
)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ("442=3", "legs follow"),
        ("14=2", "repeats its fill"),
        ("31=8", "make up the spread"),
        ("54=2", "make up the spread"),
        ("55=X-202702", "make up the spread"),
        ("527=4", "two sides"),
    ],
)
def test_a_wrong_leg_is_caught(change, complaint):
    history = list(SPREAD_HISTORY)
    audit(history, resting_lots=0, price=-2)
    history[4] += f" {change}"
    with pytest.raises(AssertionError, match=complaint):
        audit(history, resting_lots=0, price=-2)


def test_an_unanswered_request_is_caught():
    with pytest.raises(AssertionError, match="answered"):
        audit(HISTORY[:1], resting_lots=3)


def test_the_book_must_hold_what_the_reports_say():
    audit(resting_lots=2)
    with pytest.raises(AssertionError, match="the book holds"):
        audit(resting_lots=3)


BUSTED = "150=H 39=0 32=1 31=7 75=20260901 527=1 14=0 6=0"
BUST_HISTORY = (
    *HISTORY,
    f"37=2 17=5 11=ask 54=2 38=1 {BUSTED} 19=3 151=1",
    "37=2 17=6 11=ask 54=2 38=1 150=4 378=8 39=4 14=0 151=0 6=0",
    f"37=1 17=7 11=bid 54=1 38=3 {BUSTED} 19=4 151=3",
    "37=1 17=8 11=bid 54=1 38=2 150=D 378=8 39=0 14=0 151=2 6=0",
    "37=1 17=0 11=bid 54=1 38=2 150=I 39=0 14=0 151=2 6=0",
    f"{HISTORY[-1]} 453=2",
)


@pytest.mark.parametrize(
    ("place", "change", "complaint"),
    [
        (6, "19=3", "latest ExecID"),
        (6, "14=1", "sum of the fills"),
        (6, "17=0", "only a status report"),
        (7, "38=3 151=3", "never return"),
        (8, "151=3", "status repeats"),
        (9, "14=2", "copy repeats"),
    ],
)
def test_a_wrong_bust_status_or_copy_is_caught(place, change, complaint):
    history = list(BUST_HISTORY)
    audit(history)
    history[place] += f" {change}"
    with pytest.raises(AssertionError, match=complaint):
        audit(history)
