"""What a session leaves behind in memory, and what it is told of orders that have been packed."""

import gc

from gateway.fix.transport.connection import Connection
from tests.support.exchange import GOLD
from tests.support.raw_client import order, utc


def connections():
    return sum(type(each) is Connection for each in gc.get_objects())


def test_a_connection_that_has_ended_is_freed_without_a_collection(open_rig):
    rig = open_rig()
    gc.collect()
    gc.disable()
    try:
        before = connections()
        for _ in range(10):
            client = rig.dial()
            client.log_on(reset=True)
            client.line.close()
            rig.let_pass(60 * 10**9)
            del client.line._connection  # As a socket forgets its protocol.
        assert connections() <= before + 1
    finally:
        gc.enable()


def test_packing_changes_no_answer_about_a_finished_order(open_rig):
    rig = open_rig()
    client = rig.dial()
    client.log_on()
    terms = f"55={GOLD}|54=1|60={utc()}|"
    new, cancel = f"115=P|{order('a1')}", f"11=a2|41=a1|{terms}"
    client.send("D", new)
    order_id = client.expect("35=8|150=0")[37]
    client.send("F", cancel)
    client.expect("35=8|150=4")
    requests = [
        ("D", new),
        ("D", f"97=Y|{new}"),
        ("F", f"97=Y|{cancel}"),
        ("F", f"11=a3|41=a2|{terms}"),
        ("H", f"11=a1|55={GOLD}|54=1|"),
        ("H", f"11=other|37={order_id}|55={GOLD}|54=1|"),
    ]

    def answers():
        for request in requests:
            client.send(*request)
            yield {tag: text for tag, text in client.read().items() if tag not in (10, 17, 34, 52)}

    before, blotter = list(answers()), rig.exchange.venue.blotters["A"]
    assert [answer.get(150) for answer in before] == ["8", "I", "I", None, "I", "I"]
    assert {answer[37] for answer in before} == {order_id}
    blotter.start_packing()
    rig.exchange.processor.engine.tidy()
    assert blotter.unpacked_orders() == []
    assert [answer | {9: ""} for answer in answers()] == [answer | {9: ""} for answer in before]
