"""The tables of the configuration file: every key, with its type and its default."""

import os
import re
import unicodedata
from datetime import UTC, date, datetime, time
from decimal import Decimal
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, SecretStr

from gateway.config.address import LOOPBACK, Address, ListenAddress
from gateway.config.nats import CredentialsFile, NatsTlsConfig, NatsUrls, StreamName
from gateway.config.networks import Networks
from gateway.config.password_hash import PasswordHash, is_hash
from gateway.config.paths import RelativePath
from gateway.config.secret import Secret
from gateway.config.tls import TlsConfig
from gateway.parsing.dates import parse_moment
from gateway.parsing.fields import (
    ANY_CASE,
    TWO_READINGS,
    Count,
    NotNegative,
    Text,
    TomlTable,
    WholeNumber,
    decimal_text,
    digits_as_text,
    key_fault,
    must,
    narrow,
)
from matching.model.reference_data import (
    AccountKind,
    CloseOut,
    OrderLimits,
    ParticipantType,
    PaymentMode,
)

KIB = 1024
MIB = 1024 * KIB
MAX_ID_LENGTH = 64
MAX_NAME_LENGTH = 200
EVERY_MARKET = "*"
ANY_CERTIFICATE = "*"

_BYTES_IN = {"kib": KIB, "mib": MIB, "gib": 1024 * MIB}


def _check_id(text: str) -> str:
    if not (text.isascii() and text.isprintable() and 0 < len(text) <= MAX_ID_LENGTH):
        raise ValueError(f"must be 1 to {MAX_ID_LENGTH} printable ASCII characters, to go in FIX")
    return text


def _is_comp_id(text: str) -> bool:
    # FIX engines put a CompID in settings files, file names and logs, where these divide things.
    return not re.search(r"[ =|/\\]", text)


def _read_name(value: object, most: int = MAX_NAME_LENGTH) -> object:
    """Kept as typed, since full-width letters and variant kanji are part of a registered name."""
    value = digits_as_text(value)
    if not isinstance(value, str):
        return value
    name = re.sub("[\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}]", " ", value).strip()
    if len(name) > most or any(
        unicodedata.category(each) in ("Cc", "Cs", "Zl", "Zp") for each in name
    ):
        raise ValueError(
            f"must be one line of at most {most} characters, with no control character"
        )
    return name


def _read_version(value: object) -> object:
    if not isinstance(value, str | Decimal):
        return value
    compact = re.sub("[. ]", "", narrow(str(value)).upper())
    found = re.fullmatch(r"(?:FIX)?(\d)(\d(?:SP\d)?)", compact)
    return f"FIX.{found[1]}.{found[2]}" if found else value


def _expand_unit(value: object) -> object:
    if isinstance(value, str) and (unit := _BYTES_IN.get(narrow(value)[-3:].lower())):
        return Decimal(decimal_text(narrow(value)[:-3])) * unit // 1
    return value


def _read_number(value: object) -> Decimal:
    return Decimal(decimal_text(str(value) if isinstance(value, float) else value))


def _read_moment(value: object) -> datetime:
    example = "such as 2026-09-01T09:30:00+09:00"
    if isinstance(value, str):
        value = parse_moment(narrow(value))
    if not isinstance(value, date):
        raise ValueError(f"must be a date and time, {example}")
    if not isinstance(value, datetime) or value.utcoffset() is None:
        raise ValueError(f"needs a time of day with its offset from UTC, {example}")
    return value


def _read_time_of_day(value: object) -> time:
    found = re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])(?::([0-5][0-9]))?", narrow(str(value)))
    if not found:
        raise ValueError(
            'must be a time of day from "00:00" to "23:59:59", with no offset: '
            "it is in the rulebook's time zone"
        )
    return time(int(found[1]), int(found[2]), int(found[3] or 0))


def _check_password(password: SecretStr) -> SecretStr:
    if is_hash(password.get_secret_value()):
        PasswordHash(password.get_secret_value())
    return password


def fit_header(token: SecretStr) -> SecretStr:
    text = token.get_secret_value()
    if not text.isascii() or text != text.strip():
        raise ValueError("must be ASCII with no space at either end, to go in an HTTP header")
    return token


def _check_folder(folder: Path) -> Path:
    for path in (folder, *folder.parents):
        if os.path.isfile(path):  # noqa: PTH113 - it never raises, whatever the name
            raise ValueError(f"must be a folder, and {path} is a file")
    return folder


def _read_price(value: object) -> str:
    """20.000 and 350,100 stay as typed, until the tick shows whether they can be two numbers."""
    text = narrow(str(value))
    return text if TWO_READINGS.fullmatch(text) else decimal_text(value)


def _listed(value: object) -> object:
    return [value] if isinstance(value, str | int) and not isinstance(value, bool) else value


def _all_or_some(value: object) -> object:
    """`true` is all, written None, and `false` is none."""
    word = narrow(str(value)).lower() if isinstance(value, str | bool) else ""
    return None if word == "true" else () if word == "false" else _listed(value)


def _by_market(value: object) -> object:
    return value if isinstance(value, dict) else {EVERY_MARKET: value}


Id = Annotated[Text, AfterValidator(_check_id)]
CompId = Annotated[Id, must("hold no space and none of = | / \\", _is_comp_id)]
ReportName = Annotated[str, BeforeValidator(_read_name)]
Folder = Annotated[RelativePath, AfterValidator(_check_folder)]
Moment = Annotated[datetime, PlainValidator(_read_moment)]
Token = Annotated[Secret, AfterValidator(fit_header)]
OperatorName = Annotated[
    str,
    Field(min_length=1, max_length=MAX_ID_LENGTH),
    BeforeValidator(lambda value: _read_name(value, MAX_ID_LENGTH)),
]
TimeOfDay = Annotated[time, PlainValidator(_read_time_of_day)]
Version = Annotated[Literal["FIX.4.2", "FIX.4.4", "FIX.5.0SP2"], BeforeValidator(_read_version)]
Bytes = Annotated[Count, BeforeValidator(_expand_unit)]
Names = Annotated[tuple[Text, ...] | None, BeforeValidator(_all_or_some)]
Lots = Annotated[WholeNumber, Field(ge=0)]
Price = Annotated[str, BeforeValidator(_read_price)]
_NUMBER = BeforeValidator(_read_number)


class ExchangeConfig(TomlTable):
    rulebook: Annotated[str, Field(min_length=1)]
    comp_id: CompId = "ZARABA"
    partition: Id | None = None
    pre_open_seconds: Annotated[Count, Field(le=3600)] = 30


class PartitionConfig(TomlTable):
    name: Id
    markets: Annotated[tuple[Text, ...] | None, BeforeValidator(_listed)] = None


class JournalConfig(TomlTable):
    dir: Folder = Field(default=Path("data"), validate_default=True)
    sync: bool = True
    snapshot_bytes: Bytes | None = None
    archive_days: Count | None = None
    nats: NatsUrls | None = None
    stream: StreamName | None = None
    node: Id | None = None
    replicas: Annotated[Count, Field(le=5)] = 3
    lease_seconds: Annotated[Decimal, Field(ge=Decimal("0.5"), le=600), _NUMBER] = Decimal(2)
    history_bytes: Bytes = 4 * 1024**3
    nats_user: Text | None = None
    nats_password: Secret | None = None
    nats_token: Secret | None = None
    nats_credentials: CredentialsFile | None = None
    nats_tls: NatsTlsConfig | None = None
    plaintext: bool = False

    def check(self) -> None:
        if self.nats is None:
            of_files = {"dir", "sync", "snapshot_bytes", "archive_days"}
            for key in sorted(self.model_fields_set - of_files):
                raise key_fault(key, "means nothing without journal.nats; add that, or remove it")
        elif self.stream is None:
            raise key_fault("stream", 'is required with journal.nats: name one, such as "ZARABA"')
        if (self.nats_user is None) != (self.nats_password is None):
            raise key_fault("nats_user", "and journal.nats_password go together; give both")


class ClockConfig(TomlTable):
    start: Moment = Field(default_factory=lambda: datetime.now(UTC))
    speed: Annotated[Decimal, Field(ge=0, le=1_000_000), _NUMBER] = Decimal(1)


class FixConfig(TomlTable):
    listen: ListenAddress = Address(LOOPBACK, 9878)
    tls: TlsConfig | None = None
    plaintext: bool = False
    busy_poll_us: Annotated[WholeNumber, Field(ge=0, le=1_000_000)] = 300

    @property
    def asks_for_certificates(self) -> bool:
        return self.tls is not None and self.tls.client_ca is not None


class AdminConfig(TomlTable):
    listen: ListenAddress = Address(LOOPBACK, 9880)
    token: Token
    tls: TlsConfig | None = None
    plaintext: bool = False


class Rights(StrEnum):
    READ_ONLY = "read-only"
    FULL = "full"


class OperatorConfig(TomlTable):
    name: OperatorName
    token: Token
    rights: Annotated[Rights, ANY_CASE] = Rights.READ_ONLY


class ParticipantConfig(TomlTable):
    id: Id
    type: Annotated[ParticipantType, ANY_CASE] = ParticipantType.BROKER
    qualifications: Names = None
    clearer: Annotated[dict[str, Id], BeforeValidator(_by_market)] = Field(default_factory=dict)
    clears: Names = None
    deposit: Names = None
    offers_dma: bool | None = None
    pledged: bool = False
    name: ReportName = ""
    clears_for_others: bool = True
    payments: Annotated[PaymentMode, ANY_CASE] = PaymentMode.AUTOMATIC
    pays_by_account: bool = False
    clients_pay_by: TimeOfDay | None = None
    token: Token | None = None


class IntermediaryConfig(TomlTable):
    id: Id
    foreign: bool = False
    pledged: bool = False


class AccountConfig(TomlTable):
    id: Id
    participant: Id | None = None
    kind: Annotated[AccountKind, ANY_CASE] = AccountKind.HOUSE
    category: Annotated[Id, ANY_CASE] = "general"
    holder: Id | None = None
    intermediary: Id | None = None
    designated: bool = False
    close_out: Annotated[CloseOut, ANY_CASE] = CloseOut.DECLARED
    position_limits: dict[str, Lots] = Field(default_factory=dict)
    self_trade_prevention: bool = False
    name: ReportName = ""


class SessionConfig(TomlTable):
    comp_id: CompId
    version: Version = "FIX.4.4"
    participant: Id | None = None
    account: Id | None = None
    accounts: Annotated[tuple[Id, ...], BeforeValidator(_listed)] = ()
    password: Annotated[Secret, AfterValidator(_check_password)] | None = None
    role: Annotated[Literal["trading", "dma", "drop-copy", "market-data"], ANY_CASE] = "trading"
    reset_on_logon: bool = False
    strict: bool = False
    cancel_on_disconnect: bool = False
    max_orders_per_second: Count | None = None
    reset_time: TimeOfDay | None = None
    allow_from: Networks | None = None
    certificate_name: Annotated[ReportName, Field(min_length=1)] | None = None
    max_order_lots: Lots | None = None
    max_order_value: NotNegative | None = None
    max_price_distance_percent: NotNegative | None = None
    position_limits: dict[str, Lots] = Field(default_factory=dict)

    @property
    def trades(self) -> bool:
        return self.role in ("trading", "dma")


class Limits(TomlTable):
    message_bytes: Bytes = 64 * KIB
    logon_seconds: Annotated[float, Field(gt=0, le=3600), _NUMBER] = 10.0
    pending_logons: Count = 256
    unsent_bytes: Bytes = 64 * MIB
    gap_messages: Count = 10_000
    gap_bytes: Bytes = 16 * MIB
    subscriptions: Count = 1_000
    order_lots: Count = OrderLimits.order_lots
    resting_orders: Count = OrderLimits.resting_orders
    daily_ids: Count = OrderLimits.daily_ids
    step_orders: Count = OrderLimits.step_orders
    number_digits: Annotated[Count, Field(le=100)] = 18
    client_id_length: Count = 64
    admin_body_bytes: Bytes = MIB
    import_bytes: Bytes = 64 * MIB


class LogConfig(TomlTable):
    level: Annotated[Literal["debug", "info", "warning", "error"], ANY_CASE] = "info"
    format: Annotated[Literal["auto", "json", "console"], ANY_CASE] = "auto"


class ConfigFile(TomlTable):
    """The file as written, before it is checked against its rulebook."""

    # A missing table is read as an empty one, so that the error names the key to add.
    exchange: ExchangeConfig = Field(default={}, validate_default=True)
    partition: tuple[PartitionConfig, ...] = ()
    admin: AdminConfig = Field(default={}, validate_default=True)
    operator: tuple[OperatorConfig, ...] = ()
    journal: JournalConfig = Field(default={}, validate_default=True)
    clock: ClockConfig | None = None
    fix: FixConfig = FixConfig()
    base_prices: dict[str, Price] = Field(default_factory=dict)
    participant: tuple[ParticipantConfig, ...] = ()
    intermediary: tuple[IntermediaryConfig, ...] = ()
    account: tuple[AccountConfig, ...] = ()
    session: tuple[SessionConfig, ...] = ()
    limits: Limits = Limits()
    log: LogConfig = LogConfig()

    def passwords(self) -> dict[str, SecretStr]:
        return {table.comp_id: table.password for table in self.session if table.password}
