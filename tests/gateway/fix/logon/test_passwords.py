import hashlib
import select
import subprocess
import sys
from base64 import b64encode
from contextlib import ExitStack
from itertools import count

import pytest

from gateway.config.password_hash import PasswordHash
from gateway.config.tables import SessionConfig
from gateway.fix.logon.passwords import Passwords
from gateway.fix.transport.connection import Connection
from tests.support.exchange import PASSWORD, TOKEN, write_config
from tests.support.raw_client import RawClient, order
from zaraba import ExchangeProcess

# The third test vector of RFC 7914, section 12.
RFC_HASH = "$scrypt$ln=14,r=8,p=1$U29kaXVtQ2hsb3JpZGU$cCO9yzr9c0hGHAbNgf046/2o+7qQT44+qbVD9lRdofI"
RFC_PASSWORD = "pleaseletmein"
# From `zaraba hash-password` of release 0.1.0.
RELEASED_HASH = (
    "$scrypt$ln=14,r=8,p=5$N/BVWoTeaxU+xTyJzTiTQw$GVvoo5nCrpVjw7h+2xN5uUz/Xx0CYxmWk6+ufK/VAP0"
)
SESSIONS = {
    "PLAIN": f'password = "{PASSWORD}"',
    "NOISY": f'password = "{PASSWORD}"',
    "TALKER": f'password = "{PASSWORD}"',
    "HASHED": f'password = "{RFC_HASH}"',
    "BESIEGED": f'password = "{RFC_HASH}"',
    "NEAR": 'allow_from = ["::1", "::ffff:127.0.0.0/120"]',
    "FAR": 'allow_from = "192.0.2.0/24"',
}
HOSTS = count(2)


@pytest.fixture(scope="module")
def exchange(tmp_path_factory):
    members = "".join(
        f'[[session]]\ncomp_id = "{comp_id}"\n{keys}\n' for comp_id, keys in SESSIONS.items()
    )
    folder = tmp_path_factory.mktemp("access")
    path = write_config(folder, members=members, more='[log]\nlevel = "debug"')
    careless = ["sh", "-c", 'umask 0; exec "$@"', "sh", sys.executable, "-m", "gateway.cli"]
    with ExchangeProcess(path, command=careless) as exchange:
        yield exchange


@pytest.fixture
def dial(exchange):
    """Each test has an address of its own."""
    own = f"127.0.0.{next(HOSTS)}"
    with ExitStack() as clients:
        yield lambda comp_id, source=own: clients.enter_context(
            RawClient(exchange.fix_address, comp_id, source=source)
        )


def guess(dial, comp_id, password="wrong"):
    client = dial(comp_id)
    client.write(client.logon(password=password))
    return client


def unanswered(clients):
    return len(clients) - len(select.select([client._socket for client in clients], [], [], 0)[0])


def test_a_session_logs_on_only_from_its_addresses(exchange, dial):
    dial("NEAR").log_on()
    guess(dial, "FAR").expect_close()
    cause = "FAR may not log on from this address (allow_from)"
    exchange.wait_for_event("logon_refused", cause=cause)


def test_a_hash_lets_in_its_password_alone(exchange, dial):
    for wrong in (RFC_HASH, RFC_PASSWORD + "\0", RFC_PASSWORD[:-1]):
        guess(dial, "HASHED", wrong).expect_close()
    client = dial("HASHED")
    client.write(client.logon(password=RFC_PASSWORD), client.frame("D", order("h1")))
    assert [message[35] for message in client.hang_up()] == ["A", "8"]
    guess(dial, "HASHED").expect_close()
    client.connect(exchange.fix_address).log_on(password=RFC_PASSWORD)


def test_a_flood_of_refusals_is_counted_but_not_all_logged(exchange, dial):
    before = exchange.metric("zaraba_refused_logons_total")
    for _ in range(50):
        client = dial("NOBODY")
        client.send("0")
        client.expect_close()
    assert exchange.metric("zaraba_refused_logons_total") == before + 50
    assert 0 < sum("not a Logon" in line for line in exchange.log) <= 10


@pytest.mark.parametrize(("comp_id", "password"), [("PLAIN", PASSWORD), ("BESIEGED", RFC_PASSWORD)])
def test_guessers_wait_while_the_real_client_gets_in(dial, comp_id, password):
    guessers = [guess(dial, comp_id) for _ in range(40)]
    client = dial(comp_id, "127.0.0.1")
    client.log_on(password=password)
    client.expect_nothing()
    assert unanswered(guessers) > 30


def test_a_hash_is_checked_with_no_event_loop():
    passwords, config = Passwords(lambda _: None), SessionConfig(comp_id="A", password=RFC_HASH)
    offers = (b"wrong", RFC_PASSWORD.encode(), b"wrong")
    verdicts = [passwords.check(Connection(None, "", 100), config, offer) for offer in offers]
    assert verdicts == [False, True, False]


def test_a_hash_that_the_first_release_wrote_still_matches():
    assert PasswordHash(RELEASED_HASH).matches("金 price".encode())
    assert not PasswordHash(RELEASED_HASH).matches(b"price")


@pytest.mark.parametrize("key_bytes", [16, 17, 18, 32, 64])
def test_another_tool_s_hash_may_have_a_key_of_another_length(key_bytes):
    key = hashlib.scrypt(b"sesame", salt=b"SodiumChloride", n=16, r=8, p=1, dklen=key_bytes)
    stored = f"$scrypt$ln=4,r=8,p=1$U29kaXVtQ2hsb3JpZGU${b64encode(key).decode().rstrip('=')}"
    assert [PasswordHash(stored).matches(word) for word in (b"sesame", b"x")] == [True, False]


@pytest.mark.parametrize(
    "stored",
    [
        RFC_HASH.rpartition("$")[0],
        RFC_HASH.rpartition("$")[0] + "$",
        RFC_HASH[:-30],
        RFC_HASH[:-2],
        RFC_HASH.replace("ln=", "n="),
        RFC_HASH.replace("p=1", "p=0"),
        RFC_HASH.replace("ln=14,r=8", "ln=1,r=1000000"),
        RFC_HASH.replace("U29", "金"),
        "$7$C6..../....SodiumChloride$kBGj9fHznVYFQMEn/qDCfrDevf9YDtcDdKvqEJLV8D",
    ],
)
def test_a_spoilt_hash_is_refused_before_any_logon(stored):
    with pytest.raises(ValueError, match="make one with `zaraba hash-password`"):
        PasswordHash(stored)


def test_the_command_hashes_a_line_however_it_was_saved():
    def run(content):
        command = [sys.executable, "-m", "gateway.cli", "hash-password"]
        return subprocess.run(command, input=content, capture_output=True, check=False)

    printed = run("\ufeff金 price\r\n".encode()).stdout.decode().strip()
    assert PasswordHash(printed).matches("金 price".encode())
    refused = run(b"hunter2\nhunter3\n")
    assert (refused.returncode, refused.stdout) == (2, b"")
    assert b"one line" in refused.stderr
    assert b"hunter" not in refused.stderr


def test_no_secret_is_kept_and_the_files_are_private(exchange, dial):
    guess(dial, "NOISY", "hunter2").expect_close()
    client = dial("TALKER")
    client.log_on("95=7|96=hunter2|")
    client.send("BE", "923=kept-in-journal|924=3|553=u|554=hunter2|925=hunter2|95=7|96=hunter2|")
    client.expect("35=j")
    client.send("BE", "554=hunter2|554=hunter2|")
    client.expect("35=3")
    client.write(client.frame("BE", "554=hunter2|95=1|96=hunter2|", number=client.next_out))
    client.expect_nothing()
    metrics = exchange.admin("/metrics")
    exchange.stop()  # For a snapshot, and the whole log.
    log = "".join(exchange.log)
    exchange.start()

    folder = exchange.config.parent / "data"
    paths = [folder, *folder.rglob("*")]
    assert [path for path in paths if path.stat().st_mode & 0o077] == []
    kept = b"".join(path.read_bytes() for path in paths if path.is_file()).decode("latin-1")
    assert "kept-in-journal" in kept
    for secret in ("hunter2", PASSWORD, RFC_PASSWORD, RFC_HASH, TOKEN):
        assert secret not in kept + metrics + log
