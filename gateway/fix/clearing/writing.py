"""The fields that the clearing messages we send have in common."""

from enum import StrEnum

from gateway.fix.clearing.references import split_reference
from gateway.fix.wire.message import plain_text
from gateway.fix.wire.names import write_name
from matching.model.clearing.records import OPERATOR, Case, Outcome
from matching.model.reference_data import AccountKind
from matching.query import Venue

# In the order sent. Text is as on the wire, and a field that is None or empty is left out.
Fields = list[tuple[int, str | int | None]]

NOT_APPLICABLE = "[N/A]"  # For a field that the dictionary requires, where there is nothing to say.
CUSTOMER_SIDE, HOUSE_SIDE = "1", "3"  # AccountType (581).
_ACCOUNT_TYPES = {
    AccountKind.HOUSE: HOUSE_SIDE,
    AccountKind.AFFILIATE: "2",
    AccountKind.AFFILIATE_OMNIBUS: "2",
}


class Role(StrEnum):
    """PartyRole (452). FIX 5.0 adds those from 40."""

    EXECUTING_FIRM = "1"
    CUSTOMER = "3"
    CLEARING_FIRM = "4"
    PRINCIPAL = "13"  # OrderOriginationFirm: the one for which a proxy trade was made.
    TAKER = "14"  # GiveupClearingFirm.
    CONTRA_FIRM = "17"
    CUSTOMER_ACCOUNT = "24"
    POSITION_ACCOUNT = "38"
    TRANSFER_TO_FIRM = "40"
    CONTRA_ACCOUNT = "41"


PARTIES = (453, 448, 447, 452)
NESTED_PARTIES = (539, 524, 525, 538)


def body_of(fields: Fields) -> str:
    return "".join([f"{tag}={value}\x01" for tag, value in fields if value or value == 0])


def account_fields(venue: Venue, account: str | None) -> Fields:
    terms = venue.house.accounts.get(account or "")
    kind = CUSTOMER_SIDE if terms is None else _ACCOUNT_TYPES.get(terms.kind, CUSTOMER_SIDE)
    return [(1, account or NOT_APPLICABLE), (581, kind)]


def currency(venue: Venue) -> tuple[int, str | None]:
    return 15, venue.reference_data.rulebook.currency


def parties(named: dict[Role, str | None], tags: tuple[int, int, int, int] = PARTIES) -> Fields:
    count, name_tag, source_tag, role_tag = tags
    entries: Fields = []
    for role, name in named.items():
        if name:
            entries += [(name_tag, write_name(name)), (source_tag, "D"), (role_tag, role)]
    return [(count, len(entries) // 3), *entries] if entries else []


def firm_parties(firm: str, clearer: str) -> Fields:
    return parties({Role.EXECUTING_FIRM: firm, Role.CLEARING_FIRM: clearer})


def trade_parties(firm: str, customer: str | None, contra: str | None) -> Fields:
    return parties({Role.EXECUTING_FIRM: firm, Role.CUSTOMER: customer, Role.CONTRA_FIRM: contra})


def text_fields(text: str) -> Fields:
    """Text (58) is ASCII, so a Japanese name or reason is repeated in EncodedText (355)."""
    if text.isascii():
        return [(58, plain_text(text))]
    encoded = write_name(text[:1000])
    return [(58, plain_text(text)), (354, len(encoded)), (355, encoded)]


def case_id(case: Case) -> str:
    return f"C{case.number}"


def own_reference(case: Case, firm: str) -> str:
    """The id of the message with which the firm filed or answered, if it has."""
    return write_name(split_reference(case.references.get(firm, ""))[0])


def status_text(case: Case, what: str) -> str:
    """As in `give-up awaits B2`."""
    if case.outcome is Outcome.PENDING:
        firms = [party for party in case.awaited if party != OPERATOR]
        text = f"{what} awaits {', '.join(firms) or 'approval by the exchange'}"
    else:
        text = f"{what} {case.outcome}"
    if case.cancellers and case.outcome in (Outcome.PENDING, Outcome.DONE):
        text += f"; {', '.join(case.cancellers)} asks to cancel it"
    return f"{text}: {case.remark}" if case.remark else text


def price_text(venue: Venue, symbol: str, ticks: int | None) -> str:
    """0 stands for a price that is not yet known."""
    return "0" if ticks is None else venue.house.specification(symbol).text(ticks)
