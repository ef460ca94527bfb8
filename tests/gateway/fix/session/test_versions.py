"""What each FIX version needs of a session, and how the table translates what services write."""

import pytest

from gateway.fix.wire.dictionaries import raw_tags
from gateway.fix.wire.versions import VERSIONS
from tests.support.dictionary import FILES, stock_dictionary, validate
from tests.support.exchange import PASSWORD
from tests.support.raw_client import SOH, framed, order, utc
from tests.support.versions import BEGIN_STRINGS, FIX42, FIX44, FIX50
from zaraba import Message

over_fixt = pytest.mark.versions(FIX50)


@over_fixt
@pytest.mark.parametrize("terms", ["", "1137=7|", "1137=7|1137=9|", "1137=9|1128=7|"])
def test_a_logon_must_name_sp2_alone(shared_exchange, newcomer, terms):
    client = newcomer()
    client.send("A", f"98=0|108=30|554={PASSWORD}|{terms}")
    client.expect_close()
    cause = "a Logon needs DefaultApplVerID (1137) 9, and no other ApplVerID (1128)"
    shared_exchange.wait_for_event("logon_refused", cause=f"{client.comp_id}: {cause}")


@over_fixt
@pytest.mark.parametrize("reset", ["", "141=Y|"])
def test_a_second_logon_cannot_change_the_version(client, reset):
    client.send("A", f"98=0|108=30|{reset}1137=7|")
    assert "1137" in client.expect("35=5")[58]
    client.expect_close()


@over_fixt
def test_a_message_of_another_version_is_rejected_even_behind_a_gap(client):
    client.send("D", "1128=7|" + order("a1", lots="abc"), number=3)
    client.expect("35=2|7=2")
    client.send("D", "1128=9|" + order("a2"))
    client.expect("35=3|45=3|371=1128|372=D|373=18")
    client.expect("150=0|11=a2")
    client.next_out = 4
    client.expect_nothing()


def test_a_missing_header_field_gets_a_valid_answer(client):
    header = f"35=D|34=2|49={client.comp_id}|56=ZARABA|"
    client.write(framed(f"{header}{order('a1')}21=1|", client.version))
    client.expect("35=3|45=2|371=52|372=D")


@over_fixt
def test_a_message_with_no_number_ends_the_session_with_a_word(client):
    client.write(framed(f"35=D|49={client.comp_id}|52={utc()}|56=ZARABA|{order('a1')}", FIX50))
    client.expect("35=5|58=MsgSeqNum (34) is missing")


def test_a_session_speaks_only_its_own_version(newcomer):
    client = newcomer()
    client.version = FIX44 if client.version != FIX44 else FIX42
    client.write(client.logon())
    client.expect_close()


@pytest.mark.versions(FIX42)
def test_a_password_may_be_in_554_unless_the_session_is_strict(newcomer):
    tolerant, strict = newcomer(), newcomer("STRICT")
    for client in (tolerant, strict):
        client.send("A", f"98=0|108=30|554={PASSWORD}|")
    tolerant.expect("35=A")
    strict.expect_close()


@pytest.mark.versions(FIX42)
def test_a_message_that_the_version_lacks_is_rejected(client):
    client.send("q", f"11=m1|530=7|60={utc()}|")
    client.expect("35=3|45=2|372=q|373=11")


def test_data_fields_are_those_that_quickfix_reads_by_length(fix_version):
    dictionaries = [stock_dictionary(name) for name in FILES[BEGIN_STRINGS[fix_version]]]
    tags = [*range(1, 3000), *range(40_000, 44_000)]
    assert raw_tags(fix_version) == {
        tag for dictionary in dictionaries for tag in tags if dictionary.isDataField(tag)
    }


ORDER = "37=1|17=2|55=G|54=1|14=4|151=6|6=5|"
FILL = "32=4|31=5|"
BOOK = "269=0|270=5|271=2|346=1|"


@pytest.mark.parametrize(
    ("version", "kind", "written", "translated"),
    [
        (FIX42, "8", f"150=F|39=1|{FILL}527=7|851=1|", f"150=1|39=1|{FILL}20=0|"),
        (FIX42, "8", f"150=F|39=2|{FILL}109=A|", f"150=2|39=2|{FILL}109=A|20=0|"),
        (FIX42, "8", "150=5|39=0|", "150=5|39=5|20=0|32=0|31=0|"),
        (FIX42, "8", "150=I|39=C|790=s|", "150=C|39=C|20=3|"),
        (FIX42, "8", f"9150=2|150=H|39=0|19=1|{FILL}", "150=2|39=0|19=1|32=0|31=0|20=1|"),
        (FIX42, "8", f"9150=1|150=G|39=2|19=1|{FILL}", f"150=1|39=2|19=1|{FILL}20=2|"),
        (FIX42, "8", "150=D|39=0|378=8|", "150=D|39=0|378=4|20=0|32=0|31=0|"),
        (FIX44, "8", "9150=2|150=H|39=0|19=1|", "150=H|39=0|19=1|"),
        (
            FIX50,
            "8",
            "9150=1|150=G|39=1|453=1|448=A|447=D|452=1|",
            "150=G|39=1|453=1|448=A|447=D|452=1|",
        ),
        (FIX42, "j", "372=D|380=6|", "372=D|380=0|"),
        (FIX44, "r", "37=1|530=7|531=7|1369=2|", "37=1|530=7|531=7|"),
        (FIX42, "W", f"55=G|268=3|{BOOK}269=B|271=9|269=C|271=4|", f"55=G|387=9|268=1|{BOOK}"),
        (FIX42, "W", "55=G|268=0|", "55=G|268=0|"),
        (FIX44, "W", f"55=G|268=1|{BOOK}1023=1|", f"55=G|268=1|{BOOK}"),
        (FIX42, "X", "268=1|279=0|269=B|55=G|271=9|", "268=1|279=1|55=G|387=9|"),
        (FIX42, "f", "55=G|167=MLEG|326=21|58=soon|", "55=G|326=18|"),
        (
            FIX50,
            "y",
            "146=1|55=G|15=JPY|561=1|562=1|969=1|",
            "146=1|55=G|969=1|562=1|561=1|15=JPY|",
        ),
    ],
)
def test_a_body_is_translated(version, kind, written, translated):
    lead = ORDER if kind == "8" else ""
    mark, rest = (written[:7], written[7:]) if written.startswith("9150=") else ("", written)
    body = VERSIONS[version].translate(kind, (mark + lead + rest).replace("|", SOH))
    assert body.replace(SOH, "|") == lead + translated
    frame = framed(f"35={kind}|34=1|49=X|52={utc()}|56=A|{body}", version)
    validate(Message.parse(frame.encode()))


def test_an_increment_that_a_version_cannot_say_is_not_sent():
    assert VERSIONS[FIX42].translate("X", "268=1|279=1|269=C|55=G|271=4|".replace("|", SOH)) == ""
