"""Payment instructions: issued, moved, and settled (JSCC Art. 59 and 62)."""

from datetime import date

from matching.accounts.clearing_house import ClearingHouse
from matching.accounts.ledger import BANK
from matching.base.old_decisions import CALL_MET_IN_RUN_COUNTS_TWICE
from matching.base.rejects import Reject, RejectReason
from matching.clearing.collateral import deposit_cash
from matching.model.clearing.directives import CollateralAccount, ConfirmPayment, MovePayments
from matching.model.clearing.records import Payment, PaymentKind, Pool
from matching.model.clearing.reports import Report
from matching.model.commands import SubmitClearingRequest
from matching.model.operator_actions import Announce
from matching.rulebook.local_time import SECOND_NS
from matching.state import Venue


def owed_to(participant: str, pool: Pool) -> str:
    """The ledger's account of what is instructed and not yet paid."""
    return f"participant:{participant}:{pool}"


def instruct(
    venue: Venue,
    kind: PaymentKind,
    participant: str,
    pool: Pool,
    amount: int,
    due_ns: int,
    account: str = "",
    collateral: CollateralAccount | None = None,
) -> Payment:
    """Unless it is a call, the caller has posted the amount to `owed_to(participant, pool)`."""
    house, state = venue.house, venue.house.state
    state.last_payment = venue.sink.id_after(state.last_payment)
    payment = Payment(state.last_payment, kind, participant, amount, due_ns, pool, account)
    payment.collateral_account, payment.is_held = collateral, participant in state.defaults
    house.keep_payment(payment)
    house.remind(acts_ns(house, payment))
    report(venue, payment, "withheld" if payment.is_held else "due")
    return payment


def bill(
    venue: Venue, kind: PaymentKind, clearer: str, account: str, amount: int, due_ns: int, to: str
) -> Payment:
    """Pay an account, or with an amount below zero charge it, against the ledger's `to`."""
    pool = venue.house.pool(account, clearer)
    venue.house.post(kind.value, to, owed_to(clearer, pool), amount)
    return instruct(venue, kind, clearer, pool, amount, due_ns, account)


def payday_ns(house: ClearingHouse, day: date, amount: int) -> int:
    """Payers go first (JSCC Art. 59)."""
    return house.next_day_ns(
        day, house.rules.pay_s if amount < 0 else house.rules.receive_s, amount
    )


def acts_ns(house: ClearingHouse, payment: Payment) -> int:
    """When it settles by itself, or else is missed. A deadline includes its own instant."""
    return payment.due_ns if house.is_certain(payment) else payment.due_ns + 1


def follow_calendar(venue: Venue, payment: Payment) -> None:
    """One that is due on a day that has been closed waits for the next."""
    day, clock_s = _due_at(venue, payment)
    if not payment.is_held and not venue.schedule.business_days.includes(day):
        venue.house.set_payment(
            payment, venue.house.next_day_ns(day, clock_s, payment.amount), False
        )
        report(venue, payment, "moved")
    else:  # Its payer's way of paying may have changed.
        venue.house.set_payment(payment, payment.due_ns, payment.is_held)


def settle(venue: Venue, payment: Payment) -> None:
    house = venue.house
    if payment.collateral_account is None:
        house.post("payment", owed_to(payment.participant, payment.pool), BANK, payment.amount)
    else:
        deposit_cash(house, payment.collateral_account, -payment.amount, BANK, "deposit")
    cancel_payment(venue, payment, "settled")
    for shares in (payment.shares or {}, *(payment.customer_shares or {}).values()):
        venue.tidying.discard_table(shares)


def cancel_payment(venue: Venue, payment: Payment, state: str) -> None:
    venue.house.forget_payment(payment)
    note_call_met(venue, payment, -payment.amount)
    report(venue, payment, state)


def note_call_met(venue: Venue, payment: Payment, amount: int) -> None:
    """A run in progress will find the money among the deposits, so it is no longer called."""
    run, collateral = venue.house.run, payment.collateral_account
    if run is None or collateral is None or venue.keeps(CALL_MET_IN_RUN_COUNTS_TWICE):
        return
    if collateral in run.called:
        run.called[collateral] = max(run.called[collateral] - amount, 0)


def report(venue: Venue, payment: Payment, state: str) -> None:
    house, payer = venue.house, payment.participant
    terms = house.accounts.get(payment.account)
    firm, amount = payer if terms is None else terms.participant, house.money.text(payment.amount)
    heading = (payment.number, venue.sink.time_ns, state, payment.kind.value, firm, payer)
    row = (*heading, payment.pool.value, payment.account, amount, payment.due_ns)
    house.add_row(Report.PAYMENTS, row)


def find_payment(venue: Venue, number: int) -> Payment:
    payment = venue.house.state.payments.get(number)
    if payment is None:
        raise Reject(f"no unsettled payment has the number {number}", RejectReason.UNKNOWN_NUMBER)
    return payment


def confirm_payment(venue: Venue, request: ConfirmPayment, _: SubmitClearingRequest) -> None:
    number, payment = request.payment, find_payment(venue, request.payment)
    if payment.amount > 0:
        detail = "it is withheld" if payment.is_held else "it is paid when it falls due"
        raise Reject(f"payment {number} is owed to {payment.participant}, not by it; {detail}")
    settle(venue, payment)


def move_payments(venue: Venue, request: MovePayments, command: SubmitClearingRequest) -> None:
    house, clock = venue.house, venue.schedule.local_time
    if (request.payment is None) == (request.due_on is None):
        raise Reject("name either one payment, or the day on which they are due")
    if (request.to_ns is None) == (request.to_day is None):
        raise Reject("give either a new time or a new day")
    if request.payment is not None:
        chosen = [find_payment(venue, request.payment)]
    else:
        waiting = house.state.payments.values()
        chosen = [payment for payment in waiting if clock.day_at(payment.due_ns) == request.due_on]
    if not chosen:
        raise Reject(f"no payment is due on {request.due_on}", RejectReason.UNKNOWN_NUMBER)
    if request.to_day is None:
        times_ns = [request.to_ns or 0] * len(chosen)
    else:
        times_ns = [clock.instant_ns(request.to_day, _due_at(venue, due)[1]) for due in chosen]
    if not venue.sink.time_ns <= min(times_ns) <= max(times_ns) <= venue.schedule.last_ns:
        raise Reject("the new time must be ahead, and within the calendar", RejectReason.LATE)
    if not venue.schedule.business_days.includes(clock.day_at(times_ns[0])):
        raise Reject(f"{clock.day_at(times_ns[0])} is not a business day")
    for payment, due_ns in zip(chosen, times_ns, strict=True):
        move_payment(venue, payment, due_ns)
    if request.due_on is not None:  # One firm's payment is its own affair.
        when = request.to_day or clock.text(times_ns[0])
        text = f"Payments due on {request.due_on} are now due on {when}"
        venue.publish(Announce("Settlement moved", text), command.author, command.reason)


def move_payment(venue: Venue, payment: Payment, due_ns: int) -> None:
    venue.house.set_payment(payment, due_ns, payment.is_held)
    venue.house.remind(acts_ns(venue.house, payment))
    report(venue, payment, "moved")


def _due_at(venue: Venue, payment: Payment) -> tuple[date, int]:
    """The exchange's date, and the seconds since that day began."""
    clock = venue.schedule.local_time
    day = clock.day_at(payment.due_ns)
    return day, (payment.due_ns - clock.instant_ns(day)) // SECOND_NS
