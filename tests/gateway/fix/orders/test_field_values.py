"""Times, numbers and text as clients really write them, and at their limits."""

from datetime import UTC, datetime

import pytest

from tests.support.marks import in_every_version, in_one_version

pytestmark = in_one_version

ORDER = "35=D 11=a1 54=1 38=1 44=20000"
# The second byte of the last character is a backslash.
SHIFT_JIS = "金の注文表".encode("shift_jis").decode("latin-1")


def order_bytes(more):
    terms = b"11=a1|55=GOLD-202610|54=1|38=1|40=2|44=20000|60=20260901-00:30:00|"
    return terms.replace(b"|", b"\x01") + more


@in_every_version
@pytest.mark.parametrize("decimals", ["", ".123", ".123456", ".123456789"])
def test_times_of_any_precision_are_read_and_we_send_milliseconds(harness, a, decimals):
    now = f"{datetime.now(UTC):%Y%m%d-%H:%M:%S}{decimals}"
    a.send_bytes("D", order_bytes(b"").replace(b"20260901-00:30:00", now.encode()), sent_at=now)
    (ack,) = a.expect(f"150=0 60={harness.now().astimezone(UTC):%Y%m%d-%H:%M:%S}.000")
    assert len(ack[52]) == len("20260901-00:30:00.000")


@in_every_version
def test_text_in_shift_jis_is_no_obstacle(a):
    a.send(ORDER, _58="\x8b\xe0")
    a.expect("150=0 58=")


@pytest.mark.parametrize(
    "client_id", [SHIFT_JIS, "注文".encode().decode("latin-1"), " a b ", "11=x|y", "a\x00\r\n\xff"]
)
def test_a_client_id_comes_back_byte_for_byte(a, client_id):
    a.send("35=D 54=1 38=1 44=20000", _11=client_id)
    a.send("35=D 54=1 38=1 44=20000", _11=client_id)
    a.send("35=F 11=a2", _41=client_id)
    a.send("35=F 11=a3", _41=client_id)
    ack, duplicate, cancelled, too_late = a.expect("150=0", "150=8 103=6", "150=4", "35=9 102=0")
    assert ack[11] == duplicate[11] == cancelled[41] == too_late[41] == client_id


def test_ids_that_differ_only_outside_ascii_are_different(a):
    assert a.rests("buy 1@20000", "\xe0")[37] != a.rests("buy 1@20000", "\xe1")[37]


@pytest.mark.parametrize(("tag", "code"), [(55, 1), (1, 15)])
def test_a_rejection_echoes_foreign_bytes_but_keeps_them_out_of_its_text(a, tag, code):
    a.send(ORDER, **{f"_{tag}": SHIFT_JIS})
    (rejection,) = a.expect(f"150=8 103={code} 58~??")
    assert rejection[tag] == SHIFT_JIS


@pytest.mark.parametrize("content", [b"\x01", b"x\x0138=999\x0154=2", b"\x8b\xe0\x0110=000\x01"])
def test_what_a_data_field_holds_is_never_read_as_fields(a, content):
    a.send_bytes("D", order_bytes(b"354=%d\x01355=%s\x01" % (len(content), content)))
    a.expect("150=0 54=1 38=1")


def test_a_repeated_tag_is_rejected_rather_than_guessed_at(a):
    a.send_bytes("D", order_bytes(b"38=999\x01"))
    a.expect("35=3 371=38 373=13")


def test_a_parties_group_is_returned(a):
    parties = b"453=2|448=X|447=D|452=1|448=Y|447=D|452=11|".replace(b"|", b"\x01")
    a.send_bytes("D", order_bytes(parties))
    a.expect("150=0 453=2 448=X 452=1 448=Y 452=11")


@pytest.mark.parametrize(
    "terms",
    ["38=1.0 44=20000.00", "38=001 44=020000", "38=1. 44=20000.", f"44=20000.{'0' * 13}"],
)
def test_a_number_may_be_padded_to_eighteen_digits(a, terms):
    a.send(f"{ORDER} {terms}")
    a.expect("150=0 38=1 44=20000")


@pytest.mark.parametrize(
    ("terms", "answer"),
    [
        (f"44=20000.{'0' * 14}", "103=99 58~number_digits"),
        (f"44={'9' * 18}", "103=99 58~limits"),
        (f"44={'9' * 20_000}", "103=99 58~number_digits"),
        (f"38={'9' * 18}", "103=3"),
        (f"38=-{'9' * 18}", "103=13 58~zero"),
        (f"38={'9' * 19}", "103=13 58~number_digits"),
    ],
    ids=lambda text: text[:26],
)
def test_a_number_past_the_limits_is_rejected(a, terms, answer):
    a.send(f"{ORDER} {terms}")
    a.expect(f"150=8 {answer}")


def test_the_longest_numbers_that_can_be_allowed_trade_and_survive_a_restart(open_harness):
    harness = open_harness(rulebook="plain", base_prices="", more="[limits]\nnumber_digits = 100")
    harness.symbol, most = "AAPL", "9" * 100
    a, b = harness.trader("A"), harness.trader("B")
    a.rests(f"buy 1000000@{most}")
    a.send(f"{ORDER} 38={most}")
    a.send(f"{ORDER} 38=-{most}")
    b.sells("999999@1")
    a.expect("150=8 103=3", "150=8 103=13", f"150=F 31={most} 6={most}")
    harness.restart(kill=True)
    harness.restart()
    assert harness.book() == (f"1@{most}", "")


def test_a_client_id_may_have_64_bytes_and_no_more(a):
    longest, too_long = "x" * 64, "y" * 65
    a.rests("buy 1@20000", longest)
    a.send(f"{ORDER} 11={too_long}")
    a.send(f"35=G 11={too_long} 41={longest} 38=2")
    a.send(f"35=F 11={too_long} 41={longest}")
    a.expect(
        f"150=8 11={too_long} 103=99 58~client_id_length",
        "35=9 39=0 434=2 102=99 58~client_id_length",
        "35=9 39=0 434=1 102=99 58~client_id_length",
    )
