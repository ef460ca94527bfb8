"""The members and limits in force, as the tables of a configuration file."""

import json
import re
from collections.abc import Iterator

from gateway.config.tables import Limits
from gateway.journal.member_registry import MemberRegistry
from gateway.members.rows import ID_KEYS, IN_THE_FILE, LIMITS, PASSWORD, nested


def members_toml(registry: MemberRegistry, limits: Limits) -> str:
    return "".join(f"{line}\n" for line in _lines(registry, limits))


def _lines(registry: MemberRegistry, limits: Limits) -> Iterator[str]:
    yield "# The members and limits in force. Passwords are left out."
    for heading, id_key in ID_KEYS.items():
        for name, row in registry.in_force(heading).items():
            yield from ("", f"[[{heading}]]", f"{id_key} = {_value(name)}")
            for key, value in nested(row).items():
                if key != PASSWORD:
                    yield f"{key} = {_value(value)}"
                elif value == IN_THE_FILE:
                    yield "# Its password is in the configuration file: copy that line here."
                else:
                    yield "# Its password was set through the admin API, and stays in force."
                    yield "# Off loopback the file needs it too: see docs/configuration.md."
    yield from ("", f"[{LIMITS}]")
    for key, value in limits:
        if value != Limits.model_fields[key].default:
            yield f"{key} = {_value(value)}"


def _value(value: object) -> str:
    """JSON spells text, numbers, flags and lists as TOML does."""
    if not isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False)
    keys = [at if re.fullmatch(r"[A-Za-z0-9_-]+", at) else _value(at) for at in value]
    pairs = zip(keys, value.values(), strict=True)
    return f"{{ {', '.join(f'{key} = {_value(at)}' for key, at in pairs)} }}"
