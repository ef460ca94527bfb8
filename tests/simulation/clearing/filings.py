"""What the firms file. Each is drawn up from things as they stand, and so is often in order."""

from datetime import timedelta

from matching.model.clearing import directives, filings
from matching.model.clearing.records import OPERATOR, DeliveryStatus
from matching.model.member_actions import Direction
from matching.model.orders import PositionEffect, Side
from matching.rulebook.clearing_terms import TradeKind
from tests.simulation.clearing.members import BY_ID, FIRMS

DIRECTIONS = {Side.SELL: Direction.LONG, Side.BUY: Direction.SHORT}  # By the side that closes.
LAST_DAY_KINDS = (TradeKind.ODD_LOT, TradeKind.TRADE_OUT)
FOR_CLIENTS = (TradeKind.STOP_LOSS, TradeKind.SPECIAL, TradeKind.LIQUIDATION)


def declare_close_out(submitter):
    holdings = submitter.holdings()
    keys = [holding[:2] for holding in holdings]
    if not (
        holding := submitter.any(
            [held for held in holdings if keys.count(held[:2]) > 1] or holdings
        )
    ):
        return None
    account, contract, _, lots = holding
    return filings.DeclareCloseOut(
        participant=submitter.firm_of(account),
        day=submitter.any((None, submitter.house.today.day)),
        account=account,
        symbol=contract.symbol,
        lots=submitter.any((1, lots)),
        customer=submitter.booking(account=account).customer,
    )


def correct_account(submitter):
    if terms := _own_side(submitter):
        booking = submitter.booking(terms["participant"], effect=submitter.any(PositionEffect))
        return filings.CorrectAccount(**terms, booking=booking)
    return None


def reassign_proxy(submitter):
    if terms := _own_side(submitter):
        principal = _other_firm(submitter, terms["participant"])
        return filings.ReassignProxy(**terms, booking=submitter.booking(principal))
    return None


def give_up(submitter):
    terms = _own_side(submitter)
    return terms and filings.GiveUp(**terms, taker=_other_firm(submitter, terms["participant"]))


def return_give_up(submitter):
    case = submitter.any(submitter.state.undoable.values())
    return case and filings.ReturnGiveUp(participant=submitter.any(case.parties), case=case.number)


def trade_off_book(submitter, kinds=None):
    contract = submitter.house.specification(submitter.book().contract.symbol)
    ruled = [rule.kind for rule in contract.rules.off_book if rule.kind not in LAST_DAY_KINDS]
    kind = submitter.any(
        kinds or (TradeKind if submitter.chance(0.1) else [*ruled, TradeKind.LIQUIDATION])
    )

    def fits(account, held):
        if kind is TradeKind.STOP_LOSS:
            return account.id in submitter.state.loss_limits
        if kind in LAST_DAY_KINDS:
            is_due = held.last_day == submitter.house.earliest().day
            return is_due and (kind is TradeKind.TRADE_OUT or held.unit_lots > 1)
        if kind is TradeKind.CASH_OFFSET:
            return held.is_cash
        return kind not in FOR_CLIENTS or account.kind != "house"

    if not (holding := submitter.any(submitter.holdings(fits))):
        return None
    account, contract, side, lots = holding
    firm, other = submitter.firm_of(account), submitter.opposite_holder(account, contract, side)
    other = firm if kind in (TradeKind.STOP_LOSS, TradeKind.SPECIAL) else other or "A"
    is_cross = submitter.firm_of(other) == firm
    is_timed = kind is TradeKind.SPECIAL and submitter.chance(0.5)
    is_ruled = is_timed or kind in (TradeKind.ODD_LOT, TradeKind.CASH_OFFSET)
    today = submitter.venue.schedule.local_time.day_at(submitter.now_ns)
    if kind is TradeKind.LIQUIDATION:
        clearer = submitter.house.clearer(firm, contract.market)
        firm, is_cross = clearer, submitter.firm_of(other) == clearer
    return filings.OffBookTrade(
        participant=firm,
        kind=kind,
        symbol=contract.symbol,
        side=side,
        lots=submitter.any((1, 1, lots)),
        booking=submitter.booking(account=account, effect=submitter.any(PositionEffect)),
        price=None if is_ruled else submitter.price(contract.symbol),
        counterparty=None if is_cross else submitter.firm_of(other),
        other=submitter.booking(account=other) if is_cross else None,
        order_received_ns=submitter.now_ns - 3600 * 10**9 if is_timed else None,
        cash_day=today - timedelta(submitter.any((0, 1, 4)))
        if kind is TradeKind.CASH_OFFSET
        else None,
    )


def trade_after_the_last_close(submitter):
    return trade_off_book(submitter, LAST_DAY_KINDS)


def offset_a_cash_trade(submitter):
    return trade_off_book(submitter, [TradeKind.CASH_OFFSET])


def register_loss_limit(submitter):
    account = submitter.any(name for name in BY_ID if name.endswith(("-one", "-nets")))
    firm = submitter.firm_of(account)
    return filings.RegisterLossLimit(
        participant=firm,
        account=account,
        house_account=firm if submitter.chance(0.9) else None,
        keep=(submitter.book().contract.symbol,) * submitter.chance(0.3),
    )


def transfer(submitter):
    if not (holding := submitter.any(submitter.holdings())):
        return None
    account, contract, side, lots = holding
    to = submitter.booking()
    return filings.Transfer(
        participant=submitter.firm_of(account),
        account=account,
        symbol=contract.symbol,
        direction=DIRECTIONS[side],
        lots=submitter.any((1, lots)),
        receiver=submitter.firm_of(to.account),
        to_account=submitter.any((to.account, to.account, None)),
        customer=submitter.booking(account=account).customer,
    )


def tender(submitter):
    holdings = submitter.holdings(lambda _, contract: contract.is_physical)
    if not (holding := submitter.any(held for held in holdings if held[2] is Side.BUY)):
        return None
    account, contract, _, lots = holding
    units, grades = lots // contract.unit_lots, ("", *contract.rules.goods.grades)
    receipts = [
        filings.Receipt(size, submitter.any(grades), f"R{size}") for size in (1, units // 2) if size
    ]
    return filings.Tender(
        participant=submitter.firm_of(account),
        account=account,
        symbol=contract.symbol,
        receipts=tuple(receipts),
        delivery_day=submitter.any((None, contract.listed.delivery_day)),
        invoice_number=submitter.any(("T1234567890123", "T1234567890123", "")),
    )


def name_addressee(submitter):
    holding = submitter.any(submitter.holdings(lambda _, contract: contract.is_physical))
    return holding and filings.NameAddressee(
        participant=submitter.firm_of(holding[0]),
        account=holding[0],
        symbol=holding[1].symbol,
        addressee="堂島商店",
    )


def withdraw_invoice_number(submitter):
    tenders = [tender for filed in submitter.state.tenders.values() for tender in filed.values()]
    tender = submitter.any(
        tender
        for tender in tenders
        if submitter.house.specification(tender.symbol).rules.goods.invoices
    )
    return tender and filings.WithdrawInvoiceNumber(
        participant=tender.participant, account=tender.account, symbol=tender.symbol
    )


def offer_early_delivery(submitter):
    if not (holding := submitter.any(submitter.holdings(lambda _, contract: contract.is_physical))):
        return None
    account, contract, side, _ = holding
    days = submitter.venue.schedule.business_days
    return filings.OfferEarlyDelivery(
        participant=submitter.firm_of(account),
        account=account,
        symbol=contract.symbol,
        direction=DIRECTIONS[side],
        units=submitter.any((1, 1, 2)),
        delivery_day=days.add(submitter.house.earliest().day, submitter.any((1, 1, 2, 3))),
        counterparty=submitter.firm_of(submitter.opposite_holder(account, contract, side) or "A"),
        grade=submitter.any(("", *contract.rules.goods.grades)),
        price=submitter.price(contract.symbol) if submitter.chance(0.25) else None,
        customer=submitter.booking(account=account).customer,
    )


def deliver_otherwise(submitter):
    delivery = submitter.any(submitter.state.deliveries.values())
    return delivery and filings.AlternativeDelivery(
        participant=submitter.firm_of(submitter.any((delivery.buyer, delivery.seller))),
        delivery=delivery.number,
    )


def claim_quality(submitter):
    deliveries = submitter.state.deliveries.values()
    delivery = submitter.any(
        [delivery for delivery in deliveries if delivery.status is DeliveryStatus.DELIVERED]
        or deliveries
    )
    return delivery and filings.ClaimQuality(
        participant=submitter.firm_of(delivery.buyer), delivery=delivery.number, complaint="damp"
    )


def answer(submitter, case=None):
    """The next word on a case: mostly that of whoever it awaits, and mostly yes."""
    case = case or submitter.any(submitter.state.pending.values())
    if case is None:
        return None
    party, filing = case.awaited[0], case.filing
    if party == OPERATOR:
        if submitter.chance(0.15):
            return directives.RejectCase(case=case.number)
        if isinstance(filing, filings.ClaimQuality) and submitter.chance(0.9):
            return directives.AwardDiscount(
                case=case.number, amount=submitter.any(("999", "9000000"))
            )
        return directives.ApproveCase(case=case.number)
    if submitter.chance(0.1):
        return filings.Decline(participant=party, case=case.number)
    holders = submitter.holdings(
        lambda owner, held: (owner.participant, held.symbol) == (party, case.symbol)
    )
    account = submitter.any(holding[0] for holding in holders if holding[2] is not case.side)
    booking = submitter.booking(
        party, account=account, effect=submitter.any((PositionEffect.OPEN, *PositionEffect))
    )
    if isinstance(filing, filings.OffBookTrade) and submitter.chance(0.3):
        return _other_side(filing, party, booking)
    return filings.Consent(participant=party, case=case.number, booking=booking)


def withdraw(submitter):
    case = submitter.any([*submitter.state.pending.values(), *submitter.state.undoable.values()])
    return case and filings.Withdraw(participant=submitter.any(case.parties), case=case.number)


def _other_side(filing, party, booking):
    side = Side.BUY if filing.side is Side.SELL else Side.SELL
    turned = {"participant": party, "counterparty": filing.participant, "side": side}
    return filings.OffBookTrade(**vars(filing) | turned | {"booking": booking})


def _own_side(submitter):
    cleared_trades = submitter.open_trades()
    cleared = submitter.any(
        [
            trade
            for trade in cleared_trades
            if trade.kind is TradeKind.ON_BOOK or submitter.chance(0.1)
        ]
    )
    if cleared is None:
        return None
    side = submitter.any(Side)
    allocation = submitter.any(cleared.allocations(side))
    return {
        "participant": submitter.firm_of(allocation.account),
        "trade_id": cleared.trade_id,
        "lots": submitter.any(
            (None, submitter.random.randint(1, allocation.lots), allocation.lots)
        ),
        "side": submitter.any((side, side, None)),
        "from_account": submitter.any((None, allocation.account)),
    }


def _other_firm(submitter, firm):
    return submitter.any(FIRMS.replace(firm, ""))
