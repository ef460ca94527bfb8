"""Password hashes: scrypt, in the PHC string format.

This file also runs by itself, to check one password in a process of its own, so it imports only
the standard library.
"""

import base64
import hashlib
import hmac
import os
import re
import sys

# OWASP's recommended cost for 16 MiB of memory.
LOG_ROUNDS, BLOCKS, PASSES = 14, 8, 5
SALT_BYTES, KEY_BYTES = 16, 32
MOST_MEMORY_BYTES = 256 * 2**20
MOST_WORK_BYTES = 1024 * 2**20  # Memory times passes: a few seconds.
MATCH = b"match"

_SCRYPT = re.compile(
    r"\$scrypt\$ln=([1-9][0-9]?),r=([1-9][0-9]?),p=([1-9][0-9]?)"
    r"\$([A-Za-z0-9+/]{11,86})\$([A-Za-z0-9+/]{22,86})"
)
# Taken for a plain password, another scheme's hash would let in whoever had read the file.
_ANY_SCHEME = re.compile(r"\$(?:scrypt|argon2|pbkdf2|(?:2[abxy]|[1567y])\$)", re.IGNORECASE)


def is_hash(text: str) -> bool:
    return _ANY_SCHEME.match(text) is not None


class PasswordHash:
    def __init__(self, text: str) -> None:
        """A `ValueError` says what is wrong with it."""
        found = _SCRYPT.fullmatch(text)
        if not found or 1 in (len(found[4]) % 4, len(found[5]) % 4):
            raise ValueError(
                "looks like a hash, but is not $scrypt$ln=N,r=N,p=N$SALT$HASH; "
                "make one with `zaraba hash-password`"
            )
        self._cost = log_rounds, blocks, passes = int(found[1]), int(found[2]), int(found[3])
        memory = 128 * blocks << log_rounds
        too_costly = memory > MOST_MEMORY_BYTES or memory * passes > MOST_WORK_BYTES
        if too_costly or log_rounds >= 16 * blocks:  # The second is scrypt's own bound.
            raise ValueError("is a hash too costly to check; make one with `zaraba hash-password`")
        self._salt, self._key = _decode(found[4]), _decode(found[5])

    def matches(self, password: bytes) -> bool:
        key = _derive(password, self._salt, self._cost, len(self._key))
        return hmac.compare_digest(key, self._key)


def make_hash(password: bytes) -> str:
    salt = os.urandom(SALT_BYTES)
    key = _derive(password, salt, (LOG_ROUNDS, BLOCKS, PASSES), KEY_BYTES)
    return f"$scrypt$ln={LOG_ROUNDS},r={BLOCKS},p={PASSES}${_encode(salt)}${_encode(key)}"


def _derive(password: bytes, salt: bytes, cost: tuple[int, int, int], size: int) -> bytes:
    log_rounds, blocks, passes = cost
    room = 2 * MOST_MEMORY_BYTES
    return hashlib.scrypt(
        password, salt=salt, n=1 << log_rounds, r=blocks, p=passes, maxmem=room, dklen=size
    )


def _encode(raw: bytes) -> str:
    return base64.b64encode(raw).decode().rstrip("=")


def _decode(text: str) -> bytes:
    return base64.b64decode(text + "=" * (-len(text) % 4))


if __name__ == "__main__":
    os.nice(5)
    stored, _, offered = sys.stdin.buffer.read().partition(b"\n")
    sys.stdout.buffer.write(MATCH if PasswordHash(stored.decode()).matches(offered) else b"no")
