"""Five days of four firms. ALPHA and BRAVO meet only in the book and in deliveries, so neither may
ever read the other's name. Both have cases with DELTA, and ALPHA clears for GAMMA."""

import pytest

from tests.gateway.admin.tokens.brokers import (
    DELIVERY_DAY,
    FIRST_DAY,
    LAST_DAY,
    RICE,
    SOY,
    Market,
    firm_tables,
    send_order,
    session,
    write_market,
)

DEPOSITS = {"ALPHA": 911_111_117, "BRAVO": 922_222_227, "GAMMA": 933_333_337, "DELTA": 944_444_447}
MEMBERS = (
    '[[intermediary]]\nid = "AGENT"\n'
    + "".join(
        firm_tables(firm, 'clearer = "ALPHA"' if firm == "GAMMA" else "")
        + session(f"{firm}-COPY", firm, 'role = "drop-copy"')
        + session(f"{firm}-DMA", firm, f'role = "dma"\naccounts = ["{firm}-CLIENT"]')
        # One customer of them all.
        + f'[[account]]\nid = "{firm}-SHARED"\nparticipant = "{firm}"\nkind = "customer"\n'
        + 'holder = "EVERYONES"\n'
        for firm in DEPOSITS
    )
    + session("PASSED", "BRAVO")
)


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    with Market(write_market(tmp_path_factory.mktemp("market"), MEMBERS)) as market:
        _set_terms(market)
        _trade(market, "first")
        _file(market, "first")
        _deliver(market)
        with market.logged_on("PASSED") as client:
            send_order(client, "BRAVO-passed", "buy", 1, 24000, RICE, {59: 3})
            terms = {"participant": "ALPHA", "account": "ALPHA-HOUSE"}
            market.act("sessions/PASSED", "PATCH", **terms)
            client.wait_closed()
        with market.logged_on("PASSED") as client:
            send_order(client, "ALPHA-passed", "buy", 1, 24000, RICE, {59: 3})
        _trade(market, "last", symbols=[RICE])
        _file(market, "last")
        for firm in DEPOSITS:
            with market.logged_on(f"{firm}-DMA") as client:
                market.act("sessions/disable", session=f"{firm}-DMA")
                client.wait_closed()
        yield market


def _set_terms(market):
    for firm, amount in DEPOSITS.items():
        market.act("collateral/deposit", account=f"{firm}-HOUSE", quantity=str(amount))
        market.act("cap", account=f"{firm}-CLIENT", capped="order-size", lots=500)
        accounts = {"account": f"{firm}-CLIENT", "house_account": f"{firm}-HOUSE"}
        market.act("loss-limits", participant=firm, **accounts)
        if firm != "GAMMA":
            market.act("fund-requirement", participant=firm, fund="farm", amount=str(amount // 7))
            market.act("risk-limit", participant=firm, amount=str(amount * 3))
            market.act("raise-margin", participant=firm, percent="110")
            market.act(
                "assets", asset=f"S{amount % 1000}", kind="share", percent="70", issuer_group=firm
            )
    for firm in ("ALPHA", "BRAVO"):
        market.act("arrangements", kind="give-up", agent=firm, principal="DELTA")


def _trade(market, day, symbols=(SOY, RICE)):
    for firm, side in zip(DEPOSITS, ("buy", "sell") * 2, strict=True):
        with market.logged_on(f"{firm}-FIX") as client:
            for symbol in symbols:
                price = 70000 if symbol == SOY else 25000
                send_order(client, f"{firm}-{day}-{symbol}", side, 20, price, symbol)
            named = {1: f"{firm}-OMNI", 453: 1, 448: f"{firm}-PERSON", 447: "D", 452: 3}
            send_order(client, f"{firm}-{day}-named", side, 2, 25000, RICE, named)
            send_order(client, f"{firm}-{day}-shared", side, 3, 25000, RICE, {1: f"{firm}-SHARED"})
            send_order(client, f"{firm}-{day}-refused", side, 1, 25000, RICE, {1: f"{firm}-NONE"})
            far = 24900 if side == "buy" else 25100
            send_order(client, f"{firm}-{day}-rests", side, 1, far, RICE)
            send_order(client, f"same-{day}", side, 1, far, RICE)


def _file(market, day):
    """DELTA files the off-book trades, so that the others hold cases whose terms are DELTA's."""
    terms = {"kind": "off-auction", "symbol": RICE, "side": "buy", "lots": 1, "price": "25000"}
    terms |= {"participant": "DELTA", "account": "DELTA-OMNI", "customer": "DELTA-PERSON"}
    for firm in ("ALPHA", "BRAVO"):
        filed = market.act(
            "off-book-trade",
            counterparty=firm,
            reference=f"DELTA-{day}-{firm.lower()[::-1]}",
            **terms,
        )
        answer = {"participant": firm, "account": f"{firm}-HOUSE", "reference": f"{firm}-{day}"}
        market.act(f"cases/{filed['case']}/consent", **answer)
        market.act("off-book-trade", counterparty=firm, **terms | {"lots": 2})


def _deliver(market):
    for seller, buyer in (("BRAVO", "ALPHA"), ("DELTA", "GAMMA")):
        receipts = [{"units": 1, "number": f"W-{len(seller)}"}]
        short = {"participant": seller, "account": f"{seller}-HOUSE", "symbol": SOY}
        market.act("tenders", receipts=receipts, invoice_number="T1234567890123", **short)
        long = {"participant": buyer, "account": f"{buyer}-HOUSE", "symbol": SOY}
        market.act("addressees", addressee=f"{buyer}-ADDRESSEE", **long)
    for day in (FIRST_DAY, LAST_DAY):
        market.move_to(f"{day}T18:00")
    market.move_to(f"{DELIVERY_DAY}T14:00")
    market.admin(f"settlement-prices/{DELIVERY_DAY}", {RICE: "25010"}, method="PUT")
    market.move_to("2026-10-30T10:00")  # That day's variation is still to be paid.
