"""The operators: who may use the admin API, and with what rights."""

from collections.abc import Iterator

from gateway.config.tables import ConfigFile, OperatorConfig, Rights
from gateway.parsing.toml_file import key_path, shown

ADMIN = "admin"  # The name that goes with `admin.token`.


def operators_of(file: ConfigFile) -> tuple[OperatorConfig, ...]:
    admin = OperatorConfig(name=ADMIN, token=file.admin.token, rights=Rights.FULL)
    return (admin, *file.operator)


def operator_faults(file: ConfigFile) -> Iterator[str]:
    """A token is all that tells callers apart, and a name is all that the journal keeps."""
    names = {ADMIN: "admin.token"}
    tokens = {file.admin.token.get_secret_value(): "admin.token"}
    for index, operator in enumerate(file.operator):
        where = key_path("operator", index)
        if (first := names.setdefault(operator.name.casefold(), where)) != where:
            yield f"{where}.name = {shown(operator.name)}: is the name of {first}; choose another"
        if (first := tokens.setdefault(operator.token.get_secret_value(), where)) != where:
            yield f"{where}.token: is the same as that of {first}; give each operator its own"
    for index, firm in enumerate(file.participant):
        where, token = key_path("participant", index), firm.token
        if token and (first := tokens.setdefault(token.get_secret_value(), where)) != where:
            yield f"{where}.token: is the same as that of {first}; give each participant its own"
