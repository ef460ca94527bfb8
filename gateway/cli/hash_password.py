"""`zaraba hash-password`: a session's password, in a form that is safe to keep in a file."""

import getpass
import sys

from gateway.system.errors import UsageError


def hash_password() -> None:
    """Read a password from a prompt or standard input, and print its hash."""
    from gateway.config.password_hash import make_hash
    from gateway.config.secret import MIN_PASSWORD_LENGTH, check_secret

    try:
        password = _ask() if sys.stdin.isatty() else _read_piped()
        check_secret(password, "")
    except UnicodeError:
        raise UsageError("the password is not UTF-8 text; convert it") from None
    except ValueError as error:
        raise UsageError(f"the password {error}") from None
    print(make_hash(password.encode()), flush=True)
    if len(password) < MIN_PASSWORD_LENGTH:
        print(
            f"warning: the password has under {MIN_PASSWORD_LENGTH} characters, so this hash is "
            "refused unless fix.listen is on loopback",
            file=sys.stderr,
        )


def _ask() -> str:
    password = getpass.getpass("Password: ")
    if getpass.getpass("Again: ") != password:
        raise UsageError("the two passwords differ; try again")
    return password


def _read_piped() -> str:
    return sys.stdin.buffer.read(1 << 16).decode("utf-8-sig").rstrip("\r\n")
