"""Passwords and tokens as the journal keeps them: salted hashes, slow unless a secret is random.

What has been worked out is remembered, so that a takeover or a request does not wait for it.
"""

import hashlib
import hmac
import os
import re
from functools import cache

from pydantic import SecretStr

from gateway.config.password_hash import PasswordHash, is_hash, make_hash
from gateway.journal.member_registry import MemberRegistry

# All of a journal's tokens share a salt, as a request does not say whose token it carries.
SALT = "salt"
_NEW_SALT = os.urandom(16).hex()
_SLOW = "scrypt:"

_slow_tokens: dict[bytes, str] = {}  # Real tokens' slow hashes, by their quick ones.
_passwords: dict[tuple[str, SecretStr], bool] = {}  # Whether a hash is that password's.


def looks_random(secret: str) -> bool:
    """Hex and Base64 do. Words and numbers that a person has put together do not."""
    return len(secret) >= 24 and len(set(re.findall("[a-z]+|[A-Z]+|[0-9]+", secret))) >= 10


def salt_of(registry: MemberRegistry) -> str:
    return str((registry.row(SALT, "") or {}).get(SALT, _NEW_SALT))


def token_hash(token: str, salt: str) -> str:
    """For a real token. A guess must not be remembered."""
    stored = known_token_hash(token, salt) or slow_token_hash(token, salt)
    remember_token(token, salt, stored)
    return stored


def known_token_hash(token: str, salt: str) -> str | None:
    """None if only `slow_token_hash` can tell."""
    quick = _quick(token, salt)
    return quick.hex() if looks_random(token) else _slow_tokens.get(quick)


def slow_token_hash(token: str, salt: str) -> str:
    key = hashlib.scrypt(token.encode(), salt=salt.encode(), n=2**14, r=8, p=1, dklen=32)
    return _SLOW + key.hex()


def remember_token(token: str, salt: str, stored: str) -> None:
    if stored.startswith(_SLOW):
        _slow_tokens[_quick(token, salt)] = stored


def has_unseen_tokens(stored: set[str]) -> bool:
    """Whether any of these hashes is slow, and its token is yet to be seen by this process."""
    return any(each.startswith(_SLOW) for each in stored.difference(_slow_tokens.values()))


@cache
def password_hash(_comp_id: str, typed: SecretStr) -> str:
    """For a file's password. Each start checks them all, so it costs less than the API's."""
    text = typed.get_secret_value()
    if is_hash(text):
        return text
    stored = make_hash(text.encode(), log_rounds=1 if looks_random(text) else 14, passes=1)
    _passwords[stored, typed] = True
    return stored


def is_hash_of(stored: str, typed: SecretStr) -> bool:
    if (stored, typed) not in _passwords:
        text = typed.get_secret_value()
        _passwords[stored, typed] = is_hash(stored) and (
            text == stored or (not is_hash(text) and PasswordHash(stored).matches(text.encode()))
        )
    return _passwords[stored, typed]


def is_known_hash_of(stored: str, typed: SecretStr) -> bool:
    return _passwords.get((stored, typed), False)


def _quick(token: str, salt: str) -> bytes:
    return hmac.digest(salt.encode(), token.encode(), "sha256")
