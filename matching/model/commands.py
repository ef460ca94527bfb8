"""Everything the engine can be asked to do. A command is an imperative, and may be refused.

Prices are decimal text here: only the engine knows which tick applies.

A trader may act `on_behalf_of` another party, which then has ids of its own and reaches only its
own orders. `echo` is text that an order keeps for the gateway; a change without any leaves it.
A change with `is_own_id` is the trader's own, to that party's order, and takes its id for both.
"""

from datetime import date
from typing import Final, final

from matching.base.rejects import RejectReason
from matching.model.clearing.filings import ClearingRequest
from matching.model.doubt import DoubtCause
from matching.model.gateway_actions import GatewayAction
from matching.model.operator_actions import OperatorAction
from matching.model.orders import PositionEffect, Side, TimeInForce
from matching.model.reference_data import MemberAmendment, ReferenceData


class Command:
    pass


@final
class EnterOrder(Command):
    def __init__(
        self,
        trader: str,
        client_id: str,
        account: str | None,
        symbol: str,
        side: Side,
        price: str | None,
        lots: int,
        time_in_force: TimeInForce,
        effect: PositionEffect,
        far_effect: PositionEffect | None = None,
        good_till: date | None = None,
        customer: str = "",
        on_behalf_of: str | None = None,
        echo: str = "",
    ) -> None:
        self.trader: Final = trader
        self.client_id: Final = client_id
        self.account: Final = account  # None for the trader's default account.
        self.symbol: Final = symbol
        self.side: Final = side
        self.price: Final = price  # None for a market order.
        self.lots: Final = lots
        self.time_in_force: Final = time_in_force
        self.effect: Final = effect
        self.far_effect: Final = far_effect  # Of a spread's far leg, where that differs.
        self.good_till: Final = good_till
        self.customer: Final = customer  # Counts only in an omnibus account.
        self.on_behalf_of = on_behalf_of  # None in a journal from before it was recorded.
        self.echo = echo


@final
class CancelOrder(Command):
    """Symbol and side, where given, must be the order's."""

    def __init__(
        self,
        trader: str,
        client_id: str,
        target_id: str,
        symbol: str | None,
        side: Side | None,
        on_behalf_of: str = "",
        echo: str = "",
        is_own_id: bool = False,
    ) -> None:
        self.trader: Final = trader
        self.client_id: Final = client_id
        self.target_id: Final = target_id
        self.symbol: Final = symbol
        self.side: Final = side
        self.on_behalf_of = on_behalf_of
        self.echo = echo
        self.is_own_id = is_own_id


@final
class AmendOrder(Command):
    """Give an order a new price, total or date. Other terms, where given, must be the order's."""

    def __init__(
        self,
        trader: str,
        client_id: str,
        target_id: str,
        price: str | None,
        lots: int,
        symbol: str | None,
        side: Side | None,
        account: str | None,
        time_in_force: TimeInForce | None,
        effect: PositionEffect | None,
        good_till: date | None = None,
        on_behalf_of: str = "",
        echo: str = "",
        is_own_id: bool = False,
    ) -> None:
        self.trader: Final = trader
        self.client_id: Final = client_id
        self.target_id: Final = target_id
        self.price: Final = price
        self.lots: Final = lots
        self.symbol: Final = symbol
        self.side: Final = side
        self.account: Final = account
        self.time_in_force: Final = time_in_force
        self.effect: Final = effect
        self.good_till: Final = good_till
        self.on_behalf_of = on_behalf_of
        self.echo = echo
        self.is_own_id = is_own_id


@final
class CancelAll(Command):
    """Cancel the trader's working orders that fit. `symbol` may be a product's code."""

    def __init__(
        self,
        trader: str,
        client_id: str,
        symbol: str | None,
        side: Side | None,
        account: str | None,
        on_behalf_of: str = "",
        months_only: bool = False,
        is_part: bool = False,
        echo: str = "",
    ) -> None:
        self.trader: Final = trader
        self.client_id: Final = client_id
        self.symbol: Final = symbol
        self.side: Final = side
        self.account: Final = account
        self.on_behalf_of: Final = on_behalf_of
        self.months_only: Final = months_only  # It leaves spreads, unless `symbol` is one.
        # A part leaves busy books alone and has no answer. The whole follows, and counts it in.
        self.is_part: Final = is_part
        self.echo: Final = echo  # A part keeps it for the answer. The core never reads it.

    def whole(self) -> "CancelAll":
        return CancelAll(
            self.trader,
            self.client_id,
            self.symbol,
            self.side,
            self.account,
            self.on_behalf_of,
            self.months_only,
        )


@final
class CancelOnDisconnect(Command):
    """Cancel the trader's day orders. Nothing due runs first, so none can trade meanwhile."""

    def __init__(self, trader: str) -> None:
        self.trader: Final = trader


@final
class CancelUnreconciled(Command):
    """Cancel all the orders of a trader that may know more of them than a restored exchange."""

    def __init__(self, trader: str) -> None:
        self.trader: Final = trader


@final
class RejectRequest(Command):
    """Refuse an order, or a change to order `target_id`, that cannot be put as a command.

    It still passes through the engine, which numbers the answer and knows the order's state.
    """

    def __init__(
        self,
        trader: str,
        client_id: str,
        target_id: str | None,
        reason: RejectReason,
        text: str,
        on_behalf_of: str = "",
    ) -> None:
        self.trader: Final = trader
        self.client_id: Final = client_id
        self.target_id: Final = target_id
        self.reason: Final = reason
        self.text: Final = text
        self.on_behalf_of = on_behalf_of


@final
class TakeAction(Command):
    def __init__(self, action: OperatorAction, operator: str, reason: str) -> None:
        self.action: Final = action
        self.operator: Final = operator
        self.reason: Final = reason


@final
class SubmitClearingRequest(Command):
    """Send the clearing house a request. `author` is a session's CompID or an operator's name.

    `reference` is the participant's own id for it, if any, which may not be used twice in a day.
    """

    def __init__(
        self, request: ClearingRequest, author: str, reference: str = "", reason: str = ""
    ) -> None:
        self.request: Final = request
        self.author: Final = author
        self.reference: Final = reference
        self.reason: Final = reason


@final
class AdvanceRun(Command):
    """Do one bounded step of the daily run, or of its payments. Orders may come in between."""


@final
class DeferRun(Command):
    """Let a daily run, or payments, that have had their hour give way to orders just now."""


@final
class AdvanceBook(Command):
    """Do one step of a busy book's first job. Other contracts' orders may come in between."""

    def __init__(self, symbol: str) -> None:
        self.symbol: Final = symbol


@final
class RecordGatewayAction(Command):
    """Change nothing, but journal what an operator has had the gateway do."""

    def __init__(self, action: GatewayAction, operator: str, reason: str) -> None:
        self.action: Final = action
        self.operator: Final = operator
        self.reason: Final = reason


@final
class RecordReject(Command):
    """Change nothing, but journal why the command just before it was refused."""

    def __init__(self, text: str) -> None:
        self.text: Final = text


@final
class Remark(Command):
    """Only in journals of format 1, where a sentence stood for either of the two above."""

    def __init__(self, text: str) -> None:
        self.text: Final = text


@final
class AdvanceClock(Command):
    """Let time pass, and nothing else."""


@final
class RunDue(Command):
    """Do one bounded step of the work that is due at `Engine.next_due_ns`."""


@final
class QuarantineProduct(Command):
    """Halt a product whose scheduled work fails, or try it again. Nothing due runs first.

    The clearing house goes by `CLEARING` here. While it is halted no trading day ends.
    """

    def __init__(self, product: str, quarantined: bool) -> None:
        self.product: Final = product
        self.quarantined: Final = quarantined


@final
class AdoptReferenceData(Command):
    def __init__(self, reference_data: ReferenceData) -> None:
        self.reference_data: Final = reference_data


@final
class AmendMembers(Command):
    """`changes` is for the audit trail, and covers terms of sessions that the core never sees."""

    def __init__(
        self,
        amendment: MemberAmendment,
        changes: str,
        operator: str,
        reason: str,
        is_staged: bool = False,
    ) -> None:
        self.amendment: Final = amendment
        self.changes: Final = changes
        self.operator: Final = operator
        self.reason: Final = reason
        self.is_staged: Final = is_staged  # It is the first of the staged parts, and cannot fail.


@final
class StageMembers(Command):
    """Keep one part of a long change. `amendment` has those of its members that need a check."""

    def __init__(self, amendment: MemberAmendment, part: bytes) -> None:
        self.amendment: Final = amendment
        self.part: Final = part


@final
class UnstageMembers(Command):
    """Drop the last staged part of a change that will not be made."""


@final
class UpgradeLogic(Command):
    """Decide by this version of the logic from here on. Earlier commands replay as they ran."""

    def __init__(self, version: int) -> None:
        self.version: Final = version


@final
class SkipIds(Command):
    """After a restore: give out only ids above `id_floor`. Nothing due runs first."""

    def __init__(self, id_floor: int) -> None:
        self.id_floor: Final = id_floor


@final
class RaiseDoubt(Command):
    """Halt everything. Nothing due runs before this, nor before the three that follow."""

    def __init__(self, cause: DoubtCause, text: str, reading_ns: int = 0) -> None:
        self.cause: Final = cause
        self.text: Final = text
        self.reading_ns: Final = reading_ns


@final
class ClearDoubt(Command):
    def __init__(self, cause: DoubtCause) -> None:
        self.cause: Final = cause


@final
class RecordOutage(Command):
    """No member has been able to act from the engine's time until `ends_ns`."""

    def __init__(self, ends_ns: int, pre_open_ns: int, is_long: bool, since_ns: int = 0) -> None:
        self.ends_ns: Final = ends_ns
        self.pre_open_ns: Final = pre_open_ns
        self.is_long: Final = is_long
        self.since_ns: Final = since_ns


@final
class DateEvents(Command):
    """The engine's time stands behind the clock, but date no trade or report before this."""

    def __init__(self, time_ns: int) -> None:
        self.time_ns: Final = time_ns
