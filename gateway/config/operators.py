"""The operators: who may use the admin API, and with what rights."""

import re
import unicodedata
from collections.abc import Iterator

from gateway.config.tables import ConfigFile, OperatorConfig, Rights
from gateway.parsing.toml_file import key_path, shown

ADMIN = "admin"  # The name that goes with `admin.token`.
BE_VISIBLE = "hold no format character, such as a zero-width space or a mark of direction"
SAME_NAME = "whatever the case, width, Unicode form or unseen characters"
# These show as nothing, but are not format characters: variation selectors, a joiner and fillers.
_BLANK = re.compile("[\ufe00-\ufe0f\U000e0100-\U000e01ef\u034f\u115f\u1160\u3164\uffa0]")


def is_visible(name: str) -> bool:
    return all(unicodedata.category(each) != "Cf" for each in name)


def folded_name(name: str) -> str:
    """The same for two names that a reader of the audit trail would take for one."""
    seen = "".join(filter(is_visible, _BLANK.sub("", name)))
    folded = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", seen).casefold())
    return " ".join(folded.split())


def operators_of(file: ConfigFile) -> tuple[OperatorConfig, ...]:
    admin = OperatorConfig(name=ADMIN, token=file.admin.token, rights=Rights.FULL)
    return (admin, *file.operator)


def operator_faults(file: ConfigFile) -> Iterator[str]:
    """A token is all that tells callers apart, and a name is all that the journal keeps."""
    names = {ADMIN: "admin.token"}
    tokens = {file.admin.token.get_secret_value(): "admin.token"}
    for index, operator in enumerate(file.operator):
        where = key_path("operator", index)
        if (first := names.setdefault(folded_name(operator.name), where)) != where:
            yield (
                f"{where}.name = {shown(operator.name)}: is the name of {first}, {SAME_NAME}; "
                "choose another"
            )
        if (first := tokens.setdefault(operator.token.get_secret_value(), where)) != where:
            yield f"{where}.token: is the same as that of {first}; give each operator its own"
    for index, firm in enumerate(file.participant):
        where, token = key_path("participant", index), firm.token
        if token and (first := tokens.setdefault(token.get_secret_value(), where)) != where:
            yield f"{where}.token: is the same as that of {first}; give each participant its own"
