"""Participants, accounts and traders: those the file lists, and those that its sessions imply."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from gateway.config.holders import holder_faults
from gateway.config.participants import ParticipantReader
from gateway.config.products import ProductNames
from gateway.config.tables import AccountConfig, ConfigFile, SessionConfig
from gateway.parsing.fields import suggest
from gateway.parsing.toml_file import key_path, shown
from matching.model.reference_data import (
    MAX_DISTANCE,
    MAX_LOTS,
    MAX_VALUE,
    POSITION_LIMIT,
    Account,
    AccountKind,
    Intermediary,
    OrderLimits,
    Participant,
    ReferenceData,
    Trader,
)
from matching.query import offers_dma

ORDER_CONTROLS = (MAX_LOTS, MAX_VALUE, MAX_DISTANCE)
DMA_KEYS = ("accounts", "position_limits")
TRADING_KEYS = ("account", "cancel_on_disconnect", "max_orders_per_second", *ORDER_CONTROLS)


class Members:
    """Resolves the ids by which the tables name each other, adding to `faults` as it goes."""

    def __init__(self, file: ConfigFile, products: ProductNames, faults: list[str]) -> None:
        self._file, self._products, self._faults = file, products, faults
        for heading in ("participant", "intermediary", "account"):
            self._refuse_repeats(heading, "id")
        self._refuse_repeats("session", "comp_id")

        trading = [(index, table) for index, table in enumerate(file.session) if table.trades]
        on_their_own = [table.comp_id for _, table in trading if table.participant is None]
        reader = ParticipantReader(products.rulebook, faults)
        listed = [reader.read(index, each) for index, each in enumerate(file.participant)]
        self.participants = {each.id: each for each in listed}
        for comp_id in on_their_own:
            self.participants.setdefault(comp_id, Participant(comp_id))
        reader.check_clearers(listed, self.participants)

        accounts = [self._account(index, each) for index, each in enumerate(file.account)]
        faults += holder_faults(accounts, self.participants, file.intermediary, products.rulebook)
        self.accounts = {each.id: each for each in accounts}
        for comp_id in on_their_own:
            self.accounts.setdefault(comp_id, Account(comp_id, participant=comp_id))

        self._account_ids_of: defaultdict[str, list[str]] = defaultdict(list)
        for account in self.accounts.values():
            self._account_ids_of[account.participant].append(account.id)
        for index, session in enumerate(file.session):
            self._check_role(index, session)
        self.traders = [self._trader(index, table) for index, table in trading]

    def reference_data(self, base_prices: dict[str, str]) -> ReferenceData:
        return ReferenceData(
            rulebook=self._products.rulebook,
            participants=tuple(self.participants.values()),
            accounts=tuple(self.accounts.values()),
            traders=tuple(self.traders),
            base_prices=base_prices,
            limits=OrderLimits(
                self._file.limits.order_lots,
                self._file.limits.resting_orders,
                self._file.limits.daily_ids,
                self._step_orders(),
            ),
            intermediaries=tuple(Intermediary(**dict(table)) for table in self._file.intermediary),
        )

    def _step_orders(self) -> int:
        """Each drop copy repeats its firm's reports, so with many a step must hold fewer."""
        sessions, whole = self._file.session, self._file.limits.step_orders
        copies = Counter(table.participant for table in sessions if table.role == "drop-copy")
        return max(2 * whole // (1 + max(copies.values(), default=1)), 1)

    def _refuse_repeats(self, heading: str, key: str) -> None:
        first_index: dict[str, int] = {}
        for index, table in enumerate(getattr(self._file, heading)):
            name = getattr(table, key)
            first = first_index.setdefault(name, index)
            if first != index:
                advice = f"{key_path(heading, first)} has that {key} already; give each its own"
                self._fault(key_path(heading, index, key), name, advice)

    def _account(self, index: int, table: AccountConfig) -> Account:
        where = key_path("account", index, "participant")
        owner = table.participant or table.id
        if table.participant:
            self._require_participant(where, owner)
        elif len(self.participants) == 1:
            [owner] = self.participants
        elif owner not in self.participants:
            self._faults.append(f"{where}: is required; add the id of the account's owner")
        limits = self._products.position_limits("account", index, table.position_limits)
        return Account(**table.as_fields(participant=owner, position_limits=limits))

    def _check_role(self, index: int, table: SessionConfig) -> None:
        for key in _given(table, DMA_KEYS) if table.role != "dma" else ():
            where = key_path("session", index, key)
            self._faults.append(f'{where}: is only for a DMA session; add role = "dma"')
        if table.trades:
            return
        for key in _given(table, TRADING_KEYS):
            where = key_path("session", index, key)
            self._faults.append(f"{where}: a {table.role} session does not trade; remove it")
        where = key_path("session", index, "participant")
        if table.participant is not None:
            self._require_participant(where, table.participant)
        elif table.role == "drop-copy":
            self._faults.append(f"{where}: is required for a drop copy; name the firm to be copied")

    def _trader(self, index: int, table: SessionConfig) -> Trader:
        if table.participant is None:
            owner = table.comp_id
            holder = self.accounts[owner].participant
            if holder != owner:
                advice = (
                    "names no participant, so its house account has this id, which an account "
                    f"of {holder} has taken; add participant = {shown(holder)}, or rename one"
                )
                self._fault(key_path("session", index, "comp_id"), owner, advice)
            default: str | None = owner
        else:
            owner = table.participant
            self._require_participant(key_path("session", index, "participant"), owner)
            owned = self._account_ids_of[owner]
            default = owned[0] if len(owned) == 1 else None
        if table.account is not None and owner in self.participants:
            self._require_account(key_path("session", index, "account"), table.account, owner)
        if table.role == "dma":
            return self._dma_trader(index, table, owner, table.account or default)
        return Trader(table.comp_id, owner, table.account or default, None, _order_controls(table))

    def _dma_trader(
        self, index: int, table: SessionConfig, owner: str, default: str | None
    ) -> Trader:
        registered = tuple(dict.fromkeys(table.accounts or ([default] if default else [])))
        where = key_path("session", index, "accounts" if table.accounts else "account")
        broker = self.participants.get(owner)
        if broker is not None and not offers_dma(broker):
            advice = f'{owner} may not offer DMA; that takes type = "broker" and offers_dma = true'
            self._fault(key_path("session", index, "role"), table.role, advice)
        if not registered:
            self._faults.append(f"{where}: is required for DMA; name the customer's account")
        for name in table.accounts if broker else ():
            self._require_account(where, name, owner)
        for name in registered:
            if name in self.accounts and self.accounts[name].kind is AccountKind.HOUSE:
                advice = 'is a house account; DMA is for accounts with kind = "customer"'
                self._fault(where, name, advice)
        if table.account is not None and table.account not in registered:
            advice = "is not among this session's accounts; add it there"
            self._fault(key_path("session", index, "account"), table.account, advice)
        only = registered[0] if len(registered) == 1 else None
        controls = _order_controls(table)
        limits = self._products.position_limits("session", index, table.position_limits)
        controls |= {POSITION_LIMIT + code: str(lots) for code, lots in limits.items()}
        return Trader(table.comp_id, owner, table.account or only, registered, controls)

    def _require_participant(self, where: str, participant_id: str) -> None:
        if participant_id not in self.participants:
            advice = f"no [[participant]] has this id; {suggest(participant_id, self.participants)}"
            self._fault(where, participant_id, advice)

    def _require_account(self, where: str, account_id: str, owner: str) -> None:
        account = self.accounts.get(account_id)
        if account is None:
            nearest = suggest(account_id, self._account_ids_of[owner])
            self._fault(where, account_id, f"no [[account]] of {owner} has this id; {nearest}")
        elif account.participant != owner:
            advice = (
                f"belongs to participant {shown(account.participant)}, not {shown(owner)}; "
                "set the session's participant, or choose one of its own accounts"
            )
            self._fault(where, account_id, advice)

    def _fault(self, where: str, value: str, advice: str) -> None:
        self._faults.append(f"{where} = {shown(value)}: {advice}")


def _order_controls(table: SessionConfig) -> dict[str, str]:
    return {key: str(getattr(table, key)) for key in _given(table, ORDER_CONTROLS)}


def _given(table: SessionConfig, keys: Iterable[str]) -> list[str]:
    """Those that ask for something: a limit of 0 does, but not `false` or an empty list."""
    values = {key: getattr(table, key) for key in keys}
    return [key for key, value in values.items() if value or type(value) is int]
