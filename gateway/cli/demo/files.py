"""The demo's throwaway files: the exchange's configuration, and settings for a guest's client."""

import secrets
import shutil
import sys
import tomllib
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from string import Template

from gateway.system.ports import is_free
from gateway.system.shipped import shipped
from zaraba.connection import host_and_port

EXCHANGE_ID = "ZARABA"
GUESTS = ("BROKER1", "BROKER2", "BROKER3")
OTHER_VERSIONS = {"BROKER42": "FIX.4.2", "BROKER50": "FIX.5.0SP2"}  # As config/fix expects.
GUEST_PASSWORD = "demo"  # Fixed, so that a guest's client works with the next demo too.


@dataclass(frozen=True)
class Secrets:
    token: str = field(default_factory=lambda: secrets.token_hex(8), repr=False)
    trader_password: str = field(default_factory=lambda: secrets.token_hex(8), repr=False)


def write_config(
    folder: Path,
    start: datetime,
    keys: Secrets,
    fix_port: int,
    admin_port: int,
    spare: Callable[[], int] = lambda: 0,
) -> Path:
    """Write the exchange's file. A port that is taken gives way to a `spare` one."""
    shutil.copyfile(shipped("demo/rulebook.toml"), folder / "rulebook.toml")
    admin_is_usable = admin_port not in (0, fix_port) and is_free(admin_port)
    text = Template(shipped("demo/exchange.toml.in").read_text("utf-8")).substitute(
        comp_id=EXCHANGE_ID,
        fix_port=fix_port if fix_port and is_free(fix_port) else spare(),
        admin_port=admin_port if admin_is_usable else spare(),
        token=keys.token,
        start=start.isoformat(),
    )
    members = shipped("demo/members.toml").read_text("utf-8")
    text += f"\n{members}"
    for account in tomllib.loads(members)["account"]:
        text += _session(account["id"], keys.trader_password)
        text += f'participant = "{account["participant"]}"\naccount = "{account["id"]}"\n'
    for comp_id in (*GUESTS, *OTHER_VERSIONS):
        text += _session(comp_id, GUEST_PASSWORD)
        if comp_id in OTHER_VERSIONS:
            text += f'version = "{OTHER_VERSIONS[comp_id]}"\n'
    config = folder / "exchange.toml"
    config.write_text(text, "utf-8")
    return config


def write_client_settings(folder: Path, fix_address: str) -> Path:
    """Write QuickFIX settings for the first guest."""
    host, port = host_and_port(fix_address)
    text = Template(shipped("init/client.cfg.in").read_text("utf-8")).substitute(
        fix_host=host,
        fix_port=port,
        comp_id=EXCHANGE_ID,
        client_comp_id=GUESTS[0],
        password=GUEST_PASSWORD,
        client_store=folder / "client" / "store",
        client_log=folder / "client" / "log",
        dictionary=Path(sys.prefix, "share", "quickfix", "FIX44.xml"),
    )
    settings = folder / "client.cfg"
    settings.write_text(text, "utf-8", "surrogateescape")
    return settings


def _session(comp_id: str, password: str) -> str:
    return f'\n[[session]]\ncomp_id = "{comp_id}"\npassword = "{password}"\n'
