"""An exception in the middle of a command."""

import pytest

from gateway.pipeline.faults import UNATTRIBUTED_FAULTS_A_MINUTE, Fault, FaultRecord
from tests.support.exchange import GOLD, client_of, write_config
from tests.support.faulty import SCRIPT
from tests.support.forked_exchange import ForkedExchange
from tests.support.raw_client import RawClient, order, utc
from zaraba import AdminError


def faulty(folder, *planted):
    config = write_config(folder, base_prices='GOLD = "20000"\nSILVER = "200"')
    return ForkedExchange(config, script=[*SCRIPT, *planted])


def rest(exchange, *terms, cl_ord_id="resting"):
    with client_of(exchange, "B", reset=True) as b:
        return b.report(b.order(*terms, cl_ord_id=cl_ord_id))


def send_again(a, exchange, *bodies):
    """Log on and answer the ResendRequest for everything from number 2."""
    a.connect(exchange.fix_address).log_on()
    a.expect("35=2|7=2")
    again = f"43=Y|122={utc(-1)}|"
    a.write(*[a.frame("D", again + body, number=number) for number, body in enumerate(bodies, 2)])


@pytest.mark.parametrize("killed", [False, True], ids=["same process", "after a kill"])
def test_a_request_that_raises_leaves_no_trace_and_is_refused_when_it_returns(tmp_path, killed):
    with faulty(tmp_path) as exchange, RawClient(exchange.fix_address) as a:
        rest(exchange, GOLD, "sell", 5, "20000")
        before = exchange.admin("digest")
        a.log_on()
        bodies = [order("innocent", lots=1), order("poison", lots=2), order("later", lots=3)]
        a.write(*[a.frame("D", body) for body in bodies])
        a.expect_close()
        exchange.wait_for_event("recovered")
        assert exchange.admin("digest") == before
        assert exchange.metric("zaraba_faults_total") == 1
        if killed:
            exchange.kill()
            exchange.start()

        send_again(a, exchange, *bodies)
        a.expect("11=innocent|150=0")
        a.expect("11=innocent|150=F|32=1")
        assert "caused a fault" in a.expect("11=poison|150=8|39=8|103=99")[58]
        a.expect("11=later|150=0")
        a.expect("11=later|150=F|32=3")
        assert exchange.admin(f"books/{GOLD}")["asks"][0]["quantity"] == 1


def test_a_request_whose_refusal_raises_too_gets_a_business_reject(tmp_path):
    with faulty(tmp_path, "--refusals-fail") as exchange, RawClient(exchange.fix_address) as a:
        a.log_on()
        a.send("D", order("poison"))
        a.expect_close()
        send_again(a, exchange, order("poison"))
        a.expect_close()
        exchange.restart()  # The snapshot carries the quarantine.
        a.connect(exchange.fix_address).log_on()
        a.expect("35=2|7=2")
        a.send_again("D", order("poison"), number=2)
        a.expect("35=j|379=poison|380=0")


def test_a_request_that_raises_late_in_its_turn_is_singled_out(tmp_path):
    with faulty(tmp_path) as exchange, RawClient(exchange.fix_address) as a:
        a.log_on()
        bodies = [order("unpackable"), order("innocent")]
        a.write(*[a.frame("D", body) for body in bodies])
        a.expect_close()
        send_again(a, exchange, *bodies)
        a.expect_close()
        send_again(a, exchange, *bodies)
        a.expect("11=unpackable|150=8")
        a.expect("11=innocent|150=0")


def test_a_session_that_keeps_causing_faults_is_barred_until_a_restart(tmp_path):
    with faulty(tmp_path) as exchange, RawClient(exchange.fix_address) as a:
        for attempt in range(3):
            a.connect(exchange.fix_address).log_on(reset=True)
            a.send("D", order(f"poison{attempt}"))
            a.expect_close()
        a.connect(exchange.fix_address).write(a.logon(reset=True))
        a.expect_close()
        exchange.wait_for_event("session_barred", session="A")
        assert rest(exchange, GOLD, "sell", 1, "20000")[39] == "0"
        a.connect(exchange.restart().fix_address).log_on(reset=True)


def test_scheduled_work_that_raises_halts_only_its_product(tmp_path):
    with faulty(tmp_path) as exchange:
        rest(exchange, GOLD, "sell", 1, "20000", cl_ord_id="immortal")
        with pytest.raises(AdminError, match="recovered from a fault"):
            exchange.admin("clock", {"to": "2026-09-02T10:00:00+09:00"})
        for _ in ("in this process", "and in the next, which tries again"):
            exchange.wait_for_event("product_quarantined", product="GOLD")
            assert exchange.metric("zaraba_quarantined_products") == 1
            phases = {row["symbol"]: row["phase"] for row in exchange.admin("contracts")}
            assert (phases[GOLD], phases["SILVER-202610"]) == ("HALTED", "CONTINUOUS")
            assert "only cancels" in rest(exchange, GOLD, "buy", 1, "20000")[58]
            exchange.restart()

    with ForkedExchange(exchange.config) as mended, client_of(mended, "B", reset=True) as b:
        assert b.report("immortal")[150] == "C"
        assert b.report(b.order(GOLD, "buy", 1, "20000"))[39] == "0"


def test_faults_with_no_known_cause_end_the_process_only_if_they_keep_coming():
    record, fault = FaultRecord(), Fault()
    fault.__cause__ = ZeroDivisionError()
    for minute in range(10):
        record.add(fault, minute * 60 * 10**9)
    for _ in range(UNATTRIBUTED_FAULTS_A_MINUTE - 1):
        record.add(fault, 10**15)
    with pytest.raises(ZeroDivisionError):
        record.add(fault, 10**15)
