"""The first files of a new exchange, filled in from the templates in config/init."""

import os
import secrets
import sys
import time
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from string import Template

from gateway.config.address import LOOPBACK, Address
from gateway.config.review import local_moment, next_trading
from gateway.config.tables import AdminConfig, ExchangeConfig, FixConfig
from gateway.parsing.fields import narrow
from gateway.parsing.toml_file import read_toml, toml_key, toml_value
from gateway.rulebook import load_rulebook, shipped_rulebooks
from gateway.system import ports
from gateway.system.errors import UsageError
from gateway.system.shipped import shipped
from matching.rulebook.model import Product, Rulebook
from matching.rulebook.schedule import Schedule
from matching.rulebook.ticks import Tick

CONFIG_FILE = "exchange.toml"
CLIENT_FILE = "client.cfg"
CLIENT_COMP_ID = "BROKER1"
OTHER_COMP_ID = "COUNTERPARTY"


def write_starter(
    folder: Path, rulebook_name: str, *, free_ports: bool = False
) -> tuple[Path, Path]:
    """Write both files or neither, and return their paths: the exchange's, then the client's."""
    rulebook = load_rulebook(rulebook_name, Path.cwd())
    fix, admin = FixConfig().listen, AdminConfig.model_fields["listen"].default
    if free_ports:
        fix, admin = (Address(LOOPBACK, port) for port in ports.free_ports(2))
    values = {
        "rulebook": toml_value(_rulebook_reference(rulebook_name, folder)),
        "comp_id": ExchangeConfig.model_fields["comp_id"].default,
        "clock_start": _open_moment(rulebook).isoformat(),
        "fix_host": fix.host,
        "fix_port": fix.port,
        "admin_listen": admin,
        "token": secrets.token_hex(24),
        "password": secrets.token_hex(12),
        "other_comp_id": OTHER_COMP_ID,
        "other_password": secrets.token_hex(12),
        "base_prices": _base_prices(rulebook),
        "first_product": toml_key(rulebook.products[0].code),
        "client_file": CLIENT_FILE,
        "client_comp_id": CLIENT_COMP_ID,
        # QuickFIX reads a relative path from wherever the client happens to be started.
        "client_store": folder.absolute() / "client" / "store",
        "client_log": folder.absolute() / "client" / "log",
        "dictionary": Path(sys.prefix, "share", "quickfix", "FIX44.xml"),
    }
    config, client = folder / CONFIG_FILE, folder / CLIENT_FILE
    _create(folder, {path: _fill(path.name, values) for path in (config, client)})
    return config, client


def _fill(name: str, values: Mapping[str, object]) -> bytes:
    template = Template(shipped(f"init/{name}.in").read_text(encoding="utf-8"))
    return template.substitute(values).encode(errors="surrogateescape")


def _create(folder: Path, contents: Mapping[Path, bytes]) -> None:
    created: list[Path] = []
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        for path, content in contents.items():
            descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
            created.append(path)
            with os.fdopen(descriptor, "wb") as file:
                file.write(content)
    except OSError as error:
        for path in created:
            path.unlink()
        exists = isinstance(error, FileExistsError)
        cause = "already exists, and is left as it is" if exists else error.strerror
        if folder.is_file():
            cause = "is a file, not a folder"
        raise UsageError(f"{error.filename or folder}: {cause}; choose another folder") from None


def _rulebook_reference(name_or_path: str, folder: Path) -> str:
    """A path given on the command line must still be right when read from the new file."""
    if (name := narrow(name_or_path).lower()) in shipped_rulebooks():
        return name
    path, folder = Path(name_or_path).resolve(), folder.resolve()
    return f"./{path.relative_to(folder)}" if path.is_relative_to(folder) else str(path)


def _base_prices(rulebook: Rulebook) -> str:
    examples = read_toml(shipped("init/base-prices.toml")) if rulebook.currency == "JPY" else {}
    lines = (_base_price(product, examples.get(product.code)) for product in rulebook.products)
    return "\n".join(lines)


def _base_price(product: Product, example: str | None) -> str:
    """A made-up price would centre the limits on nonsense, and refuse every sensible order."""
    key, tick = toml_key(product.code), Tick(product.tick)
    ticks = 0 if example is None else tick.nearest(example)
    return f'{key} = "{tick.text(ticks)}"' if ticks else f'# {key} = "PRICE"'


def _open_moment(rulebook: Rulebook) -> datetime:
    """Now if a product is trading continuously, or else when one next is."""
    schedule = Schedule(rulebook)
    time_ns = time.time_ns()
    if not schedule.first_ns <= time_ns <= schedule.last_ns:
        time_ns = schedule.first_ns
    return next_trading(schedule, time_ns) or local_moment(schedule, time_ns)
