"""The keys of each kind of member, as JSON has them. The file's own tables judge the values."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, Field, SecretStr, StrictBool, StrictInt

from gateway.admin.http.fields import Name, Price
from gateway.config.password_hash import PasswordHash, is_hash
from gateway.config.secret import check_secret
from matching.model.reference_data import AccountKind, CloseOut, ParticipantType, PaymentMode

MOST_ITEMS = 1000


def _check_password(password: SecretStr) -> SecretStr:
    check_secret(password.get_secret_value(), "")
    if is_hash(password.get_secret_value()):
        PasswordHash(password.get_secret_value())
    return password


def _key(description: str) -> Any:
    return Field(None, description=description)


Line = Annotated[str, Field(max_length=1000)]
Names = Annotated[list[Name], Field(max_length=MOST_ITEMS)]
ByProduct = Annotated[dict[Name, StrictInt | None], Field(max_length=MOST_ITEMS)]
Password = Annotated[SecretStr, AfterValidator(_check_password)]


class ParticipantTerms(BaseModel):
    name: Line | None = _key("For reports.")
    type: ParticipantType | None = _key("By default a broker.")
    qualifications: Names | None = _key("The markets, metals or products it may trade, if not all.")
    clearer: Name | dict[Name, Name | None] | None = _key("Its clearer: an id, or ids by market.")
    clears: Names | None = _key("Its markets of clearing status, if not all without a clearer.")
    clears_for_others: StrictBool | None = _key("Whether another may name it as its clearer.")
    clients_pay_by: Name | None = _key("When the firms that it clears for must pay, such as 10:00.")
    payments: PaymentMode | None = _key("Whether the operator must confirm each of its payments.")
    pays_by_account: StrictBool | None = _key("Settle each account, not two net amounts.")
    deposit: Names | None = _key("The markets in which it has made its deposit, if not all.")
    offers_dma: StrictBool | None = _key("Whether a broker may have DMA sessions.")
    pledged: StrictBool | None = _key("A remote broker that answers for its customers' limits.")


class IntermediaryTerms(BaseModel):
    foreign: StrictBool | None = _key("Whether it is a foreign broker.")
    pledged: StrictBool | None = _key("Whether it answers for its customers' limits.")


class AccountTerms(BaseModel):
    name: Line | None = _key("For reports.")
    participant: Name | None = _key("Its owner.")
    kind: AccountKind | None = _key("By default a house account.")
    category: Name | None = _key("For position limits: general, commercial, fund and so on.")
    holder: Name | None = _key("Whose positions these are, if that holder has other accounts.")
    intermediary: Name | None = _key("The firm through which its orders come.")
    designated: StrictBool | None = _key("Its holder may be given a hedge approval.")
    close_out: CloseOut | None = _key("Whether long and short offset as it trades.")
    position_limits: ByProduct | None = _key("Lots by product. A product left out keeps its limit.")
    self_trade_prevention: StrictBool | None = _key("Keep its orders from trading with each other.")


class SessionTerms(BaseModel):
    version: Literal["FIX.4.2", "FIX.4.4", "FIX.5.0SP2"] | None = _key("By default FIX.4.4.")
    role: Literal["trading", "dma", "drop-copy", "market-data"] | None = _key("By default trading.")
    participant: Name | None = _key("Without one, a trading session is its own broker.")
    account: Name | None = _key("For orders without Account (1).")
    accounts: Names | None = _key("The customer accounts of a DMA session.")
    allow_from: Names | None = _key("The addresses and networks that it may log on from.")
    certificate_name: Line | None = _key("A name that its certificate must have, or * for any.")
    reset_on_logon: StrictBool | None = _key("Start both sequence numbers from 1 at each Logon.")
    reset_time: Name | None = _key("When they start from 1 each day, such as 16:00.")
    strict: StrictBool | None = _key("Reject messages with unknown tags.")
    cancel_on_disconnect: StrictBool | None = _key("Cancel its day orders if its link is lost.")
    max_orders_per_second: StrictInt | None = _key("Orders past this rate are rejected.")
    max_order_lots: StrictInt | None = _key("The most lots in one order.")
    max_order_value: Price | None = _key("The most for one order: price x lots x multiplier.")
    max_price_distance_percent: Price | None = _key("From the last or base price.")
    position_limits: ByProduct | None = _key("A DMA control: lots by product, each set on its own.")


class SecretSessionTerms(SessionTerms):
    password: Password | None = _key("Or its hash. Only a hash is kept, and it is never shown.")


# A size given in the wrong unit would shut every client out at once.
SizeBytes = Annotated[StrictInt, Field(ge=1024)]


class LimitTerms(BaseModel):
    order_lots: StrictInt | None = _key("One order's quantity.")
    resting_orders: StrictInt | None = _key("Resting orders of one session.")
    daily_ids: StrictInt | None = _key("Orders and replaces of one session in a trading day.")
    message_bytes: SizeBytes | None = _key("One FIX message, on connections made from now on.")
    logon_seconds: Annotated[float, Field(strict=True)] | None = _key("From connecting to a Logon.")
    pending_logons: StrictInt | None = _key("Connections not yet logged on.")
    unsent_bytes: SizeBytes | None = _key("Output that one client has not read.")


def keys_given(body: BaseModel, *, beside: tuple[str, ...]) -> dict[str, Any]:
    """As an `Edit` takes them."""
    keys: dict[str, Any] = {}
    for key, value in body:
        if key in beside or key not in body.model_fields_set:
            continue
        if not isinstance(value, dict):
            keys[key] = value.get_secret_value() if isinstance(value, SecretStr) else value
            continue
        keys |= {f"{key}.{name}": each for name, each in value.items()}
    return keys
