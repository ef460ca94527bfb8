"""`zaraba`, with faults planted in it. Each strikes after the engine has changed its state."""

import sys
from functools import partialmethod

from gateway.cli.main import main
from gateway.exchange import exchange
from gateway.journal import journal
from gateway.journal.packing import pack
from matching.model.events import OrderAccepted, OrderExpired, OrderRejected

SCRIPT = [__file__]


def strike(events):
    for event in events:
        if isinstance(event, OrderAccepted) and event.order.client_id.startswith("poison"):
            raise ZeroDivisionError
        if isinstance(event, OrderExpired) and event.order.client_id == "immortal":
            raise ZeroDivisionError
        if isinstance(event, OrderRejected) and "--refusals-fail" in PLANTED:
            raise ZeroDivisionError


def plant(opening, bring_up_to_date, *given, **named):
    opening.processor.listeners.append(strike)
    bring_up_to_date(opening, *given, **named)


def pack_or_fail(turn):
    if "11=unpackable" in str(turn.inbound) and turn.commands[-1][0] != "refuse":
        raise ZeroDivisionError
    return pack(turn)


if __name__ == "__main__":
    PLANTED = [sys.argv.pop(1)] if sys.argv[1].startswith("--") else []
    exchange.Exchange._bring_up_to_date = partialmethod(plant, exchange.Exchange._bring_up_to_date)
    journal.pack = pack_or_fail
    main()
