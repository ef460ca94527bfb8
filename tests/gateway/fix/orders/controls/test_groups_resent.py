"""Messages with repeating groups, asked for again."""

from tests.support.raw_client import order, pairs
from tests.support.versions import FIX42

ENVELOPE = (9, 10, 43, 52, 122)


def body_of(frame):
    return [pair for pair in pairs(frame) if pair[0] not in ENVELOPE]


def test_after_a_crash_copies_are_resent_field_for_field(open_rig, fix_version):
    rig = open_rig()
    copy, a, b = rig.dial("COPY"), rig.dial("A"), rig.dial("B")
    for client in (copy, a, b):
        client.log_on()
    a.send("D", order("a1", lots=10))
    rig.settle()
    seen = copy.read_frame()
    copy.close()
    b.send("D", order("b1", "2", 4))
    a.expect("150=0")
    fill = a.expect("150=F")

    again = open_rig().dial("COPY")
    again.next_out = copy.next_out
    again.log_on()
    again.send("2", "7=2|16=0|")
    resent = again.read_frame()
    assert body_of(resent) == body_of(seen)
    assert {(43, "Y"), (122, dict(pairs(seen))[52])} <= set(pairs(resent))
    firm = "109=FIRM" if fix_version == FIX42 else "453=2|448=FIRM|447=D|452=1|448=A"
    assert f"|{firm}|" in resent.replace("\x01", "|")
    again.expect(f"35=8|43=Y|150=F|37={fill[37]}|17={fill[17]}|14=4")


def test_a_list_of_contracts_is_skipped_by_a_resend(open_rig, fix_version):
    rig = open_rig()
    a = rig.dial("A")
    a.log_on()
    if fix_version == FIX42:
        a.send("c", "320=q1|321=3|55=GOLD|")
    else:
        a.send("x", "320=q1|559=2|55=GOLD|")
    rig.settle()
    seen = a.take()
    assert "".join(seen).count("\x0155=GOLD-") == 6
    a.send("2", "7=2|16=0|")
    a.expect(f"35=4|34=2|123=Y|36={2 + len(seen)}")
    a.expect_nothing()
