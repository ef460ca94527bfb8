"""Where the admin port is, and whose token to send it."""

import os
from argparse import Namespace
from pathlib import Path
from typing import Any

from gateway.cli.ctl.command_line import TOKEN_VARIABLE
from gateway.config.operators import ADMIN
from gateway.config.tables import AdminConfig, OperatorConfig
from gateway.parsing.fields import TomlTable, narrow, suggest
from gateway.parsing.toml_file import read_toml, shown, validate
from gateway.system.errors import UsageError


class _AdminOnly(TomlTable):
    admin: AdminConfig


class _OperatorOnly(TomlTable):
    operator: OperatorConfig


def read_admin_table(options: Namespace) -> AdminConfig:
    """With the token that is to be sent. An operator's shell need have no other secret."""
    token: object = None if options.operator else os.environ.get(TOKEN_VARIABLE, "").strip()
    if options.config is None and not (token and options.url):
        raise UsageError(
            f"give the exchange's file with --config; or give --url, and set {TOKEN_VARIABLE}"
        )
    path = options.config or Path(TOKEN_VARIABLE)
    tables = {} if options.config is None else _lower_keys(read_toml(path))
    if options.operator not in (None, ADMIN):
        token = _operator(tables.get("operator"), options.operator, path).token
    admin = tables.get("admin", {})
    if token and isinstance(admin, dict):
        admin = _lower_keys(admin) | {"token": token}
    return validate(_AdminOnly, {"admin": admin}, path).admin


def file_token_holder(options: Namespace) -> str | None:
    """Whose token is sent, if that comes from the file."""
    return options.operator or (None if os.environ.get(TOKEN_VARIABLE, "").strip() else ADMIN)


def _operator(listed: object, name: str, path: Path) -> OperatorConfig:
    tables = [row for row in listed if isinstance(row, dict)] if isinstance(listed, list) else []
    by_name = {str(_lower_keys(table).get("name", "")).strip(): table for table in tables}
    if name not in by_name:
        advice = suggest(name, [ADMIN, *by_name])
        raise UsageError(f"{path}: no [[operator]] has the name {shown(name)}; {advice}")
    return validate(_OperatorOnly, {"operator": by_name[name]}, path).operator


def _lower_keys(table: dict[str, Any]) -> dict[str, Any]:
    return {narrow(key).lower(): value for key, value in table.items()}
