"""A throwaway exchange on loopback, whose clock moves only when it is told to."""

import json
import os
import secrets
from collections.abc import Iterable, Mapping
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

from zaraba.client import Client, Price
from zaraba.connection import host_and_port
from zaraba.process import ExchangeProcess
from zaraba.versions import VersionName

START = "2026-09-01T09:30:00+09:00"  # A Tuesday, in the day session.
BASE_PRICES = {"ose": {"GOLD": "20000"}}

Sessions = Iterable[str] | Mapping[str, VersionName | Mapping[str, Any]]


class Sandbox(ExchangeProcess):
    """Writes its configuration and journal in `folder`. Use it in a `with` statement.

    `rulebook` is a name or a path. `sessions` lists CompIDs, or maps each to its FIX version or
    to the keys of its [[session]] table; `version` is for those that name none. `tables` adds
    to the configuration file, as `{"account": [{"id": "ACC1"}], "limits": {...}}`.
    """

    def __init__(
        self,
        folder: str | os.PathLike[str],
        *,
        rulebook: str | os.PathLike[str] = "ose",
        start: datetime | str = START,
        base_prices: Mapping[str, Price] | None = None,
        sessions: Sessions = ("BROKER1", "BROKER2"),
        version: VersionName = "FIX.4.4",
        tables: Mapping[str, Any] | None = None,
    ) -> None:
        if isinstance(rulebook, os.PathLike) or os.sep in rulebook or rulebook.endswith(".toml"):
            rulebook = str(Path(rulebook).absolute())
        if base_prices is None:
            base_prices = BASE_PRICES.get(rulebook.lower(), {})
        settings: dict[str, Any] = {
            "exchange": {"rulebook": rulebook, "comp_id": "ZARABA"},
            "journal": {"sync": False},
            "clock": {"start": _moment(start), "speed": 0},
            "fix": {"listen": "127.0.0.1:0"},
            "admin": {"listen": "127.0.0.1:0", "token": secrets.token_hex(16)},
            "base_prices": base_prices,
            "session": _session_tables(sessions, version),
        }
        for name, table in (tables or {}).items():
            ours = settings.get(name, type(table)())
            settings[name] = {**ours, **table} if isinstance(ours, Mapping) else [*ours, *table]
        config = Path(folder, "exchange.toml")
        config.parent.mkdir(parents=True, exist_ok=True)
        with config.open("x", encoding="utf-8") as file:
            config.chmod(0o600)
            file.writelines(f"{_toml(key)} = {_toml(value)}\n" for key, value in settings.items())
        super().__init__(config, env=_our_packages_first())
        self.comp_id: str = settings["exchange"]["comp_id"]
        self._sessions = {table["comp_id"]: table for table in settings["session"]}
        self._clients: dict[str, Client] = {}

    def __exit__(self, *_: object) -> None:
        for client in self._clients.values():
            client.logout()
        super().__exit__()

    @property
    def fix_host(self) -> str:
        return host_and_port(self.fix_address)[0]

    @property
    def fix_port(self) -> int:
        return host_and_port(self.fix_address)[1]

    @property
    def now(self) -> datetime:
        """The exchange's time."""
        return datetime.fromisoformat(self.admin("status")["time"])

    def client(self, comp_id: str) -> Client:
        """That session's client, logged on: the same one each time, reconnected if need be."""
        if comp_id not in self._sessions:
            raise ValueError(f"session {comp_id!r} is not one of {', '.join(self._sessions)}")
        if comp_id not in self._clients:
            session = self._sessions[comp_id]
            self._clients[comp_id] = Client(
                self.fix_address,
                comp_id,
                version=session.get("version", "FIX.4.4"),
                password=session.get("password"),
                target=self.comp_id,
                reset=True,
            )
        client = self._clients[comp_id]
        if client.address != self.fix_address or not client.logged_on:
            client.disconnect()
            client.address = self.fix_address  # A restart takes a new port.
            client.logon()
        return client

    def move_clock(self, to: datetime | timedelta | str) -> datetime:
        """Move forward to a time, or by a timedelta, running all that falls due on the way."""
        moment = self.now + to if isinstance(to, timedelta) else _moment(to)
        for client in self._clients.values():
            if client.logged_on:
                client.flush()  # Or an order just sent could arrive after the move.
        self.admin("clock", {"to": moment.isoformat()})
        return moment


def _session_tables(sessions: Sessions, version: VersionName) -> list[dict[str, Any]]:
    if not isinstance(sessions, Mapping):
        sessions = dict.fromkeys([sessions] if isinstance(sessions, str) else sessions, version)
    return [
        {"comp_id": comp_id, "version": keys}
        if isinstance(keys, str)
        else {"comp_id": comp_id, "version": version, **keys}
        for comp_id, keys in sessions.items()
    ]


def _moment(when: datetime | str) -> datetime:
    try:
        moment = datetime.fromisoformat(when) if isinstance(when, str) else when
    except ValueError:
        moment = None
    if not isinstance(moment, datetime) or moment.utcoffset() is None:
        raise ValueError(f"{when!r} is not a time with its offset, such as {START}")
    return moment


def _our_packages_first() -> dict[str, str]:
    """The caller's PYTHONPATH may lead to a `gateway` or `matching` package of its own."""
    theirs = os.environ.get("PYTHONPATH")
    return {"PYTHONPATH": f"{Path(__file__).parents[1]}{os.pathsep}{theirs}"} if theirs else {}


def _toml(value: object) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{_toml(key)} = {_toml(each)}" for key, each in value.items() if each is not None)
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, Decimal):
        return f'"{value:f}"'
    return json.dumps(value, ensure_ascii=False, default=os.fspath)  # TOML has JSON's escapes.
