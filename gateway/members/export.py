"""The members and limits in force, as the tables of a configuration file."""

from collections.abc import Iterator

from gateway.config.tables import Limits
from gateway.journal.member_registry import MemberRegistry
from gateway.members.rows import ID_KEYS, LIMITS, PASSWORD, TOKEN, nested
from gateway.parsing.toml_file import toml_value


def members_toml(registry: MemberRegistry, limits: Limits) -> str:
    return "".join(f"{line}\n" for line in _lines(registry, limits))


def _lines(registry: MemberRegistry, limits: Limits) -> Iterator[str]:
    yield "# The members and limits in force. Passwords and tokens are left out."
    for heading, id_key in ID_KEYS.items():
        for name, row in registry.in_force(heading).items():
            yield from ("", f"[[{heading}]]", f"{id_key} = {toml_value(name)}")
            for key, value in nested(row).items():
                if key not in (PASSWORD, TOKEN):
                    yield f"{key} = {toml_value(value)}"
                elif value == (registry.filed_row(heading, name) or {}).get(key):
                    yield f"# Its {key} is in the configuration file: copy that line here."
                else:
                    yield f"# Its {key} was set through the admin API, and stays in force."
                    if key == PASSWORD:
                        yield "# Off loopback the file needs it too: see docs/configuration.md."
    yield from ("", f"[{LIMITS}]")
    for key, value in limits:
        if value != Limits.model_fields[key].default:
            yield f"{key} = {toml_value(value)}"
