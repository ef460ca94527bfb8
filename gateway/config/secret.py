"""Passwords and tokens: given in the file, in the environment or in a file of their own."""

import os
import re
from typing import Annotated

from pydantic import PlainValidator, SecretStr, ValidationInfo

from gateway.config.paths import beside_file
from gateway.parsing.fields import digits_as_text
from gateway.parsing.toml_file import read_text, shown
from gateway.system.errors import UsageError

MAX_SECRET_LENGTH = 1024
# Off loopback.
MIN_PASSWORD_LENGTH = 12
MIN_TOKEN_LENGTH = 16

_FORMS = 'must be text in quotes, { env = "NAME" } or { file = "PATH" }'
# Stricter than a shell, which would take most hex and Base64 for a name.
_is_usual_variable = re.compile(r"[A-Z]+[0-9]{0,3}(_[A-Z]*[0-9]{0,3})*").fullmatch


def _read_secret(value: object, info: ValidationInfo) -> SecretStr:
    if isinstance(value, SecretStr):
        return value
    if isinstance(value, dict) and len(value) == 1:
        [(source, name)] = value.items()
        text, origin = _fetch(source.lower(), name, info)
    elif isinstance(typed := digits_as_text(value), str):
        text, origin = typed, ""
    else:
        raise ValueError(_FORMS)
    check_secret(text, origin)
    return SecretStr(text)


def check_secret(text: str, origin: str) -> None:
    if not text.strip():
        raise ValueError(f"{origin}is empty; give it a secret")
    if not text.isprintable() or len(text) > MAX_SECRET_LENGTH:
        raise ValueError(
            f"{origin}must be one line of at most {MAX_SECRET_LENGTH} printable characters"
        )


def _fetch(source: str, name: object, info: ValidationInfo) -> tuple[str, str]:
    """The secret, and the words that name its origin in a message."""
    if source == "env" and isinstance(name, str):
        origin = f"the environment variable {shown(name)} "
        if name not in os.environ and not _is_usual_variable(name):  # It may be the secret.
            raise ValueError(
                "names an environment variable that is not set; export it, and give env its name, "
                "not its value"
            )
        if name not in os.environ:
            raise ValueError(f"{origin}is not set; export it")
        return os.environ[name].strip(), origin
    if source == "file":
        path = beside_file(name, info)
        try:
            return read_text(path).text.strip(), f"the file {path} "
        except UsageError as error:
            raise ValueError(str(error)) from None
    raise ValueError(_FORMS)


Secret = Annotated[SecretStr, PlainValidator(_read_secret)]
