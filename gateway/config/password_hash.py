"""Password hashes: scrypt, in the PHC string format."""

import os
import re
from base64 import b64decode

from passlib.hash import scrypt  # type: ignore[import-untyped]

from gateway.config.secret import MIN_PASSWORD_LENGTH

# OWASP's recommended cost for 16 MiB of memory.
LOG_ROUNDS, BLOCKS, PASSES = 14, 8, 5
SALT_BYTES = SHORTEST_KEY_BYTES = 16
# A hash hides its password's length, so the salt of a short one begins with this.
SHORT_MARK = "tooShort"
MOST_MEMORY_BYTES = 256 * 2**20
MOST_WORK_BYTES = 1024 * 2**20  # Memory times passes: a few seconds.

# Taken for a plain password, another scheme's hash would let in whoever had read the file.
_ANY_SCHEME = re.compile(r"\$(?:scrypt|argon2|pbkdf2|(?:2[abxy]|[1567y])\$)", re.IGNORECASE)


def is_hash(text: str) -> bool:
    return _ANY_SCHEME.match(text) is not None


def is_short_password(stored: str) -> bool:
    """A hash that another program made shows nothing, and its length is checked at the Logon."""
    return f"${SHORT_MARK}" in stored if is_hash(stored) else len(stored) < MIN_PASSWORD_LENGTH


class PasswordHash:
    def __init__(self, text: str) -> None:
        """A `ValueError` says what is wrong with it."""
        # passlib expects a key of 32 bytes, and other tools make other lengths.
        key_bytes = max(len(text.rpartition("$")[2]) * 3 // 4, SHORTEST_KEY_BYTES)
        self._text, self._scheme = text, scrypt.using()
        self._scheme.checksum_size = key_bytes
        try:
            cost = self._scheme.from_string(text)
        except (ValueError, TypeError, AssertionError):
            cost = None
        if cost is None or not cost.checksum or not text.startswith("$scrypt$"):
            raise ValueError(
                "looks like a hash, but is not $scrypt$ln=N,r=N,p=N$SALT$HASH; "
                "make one with `zaraba hash-password`"
            )
        memory = 128 * cost.block_size << cost.rounds
        too_costly = memory > MOST_MEMORY_BYTES or memory * cost.parallelism > MOST_WORK_BYTES
        is_unusual = max(cost.block_size, cost.parallelism) > 99  # They take memory of their own.
        if too_costly or is_unusual or cost.rounds >= 16 * cost.block_size:  # scrypt's own bound.
            raise ValueError("is a hash too costly to check; make one with `zaraba hash-password`")

    def matches(self, password: bytes) -> bool:
        return bool(self._scheme.verify(password, self._text))


def make_hash(password: bytes, log_rounds: int = LOG_ROUNDS, passes: int = PASSES) -> str:
    is_short = len(password.decode()) < MIN_PASSWORD_LENGTH
    salt = b64decode(SHORT_MARK if is_short else "") + os.urandom(SALT_BYTES)
    scheme = scrypt.using(salt=salt, rounds=log_rounds, block_size=BLOCKS, parallelism=passes)
    return str(scheme.hash(password))
