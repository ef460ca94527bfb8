"""What is refused off loopback. Nothing here opens a port."""

import subprocess
import sys

import pytest

from gateway.config import load_config
from gateway.config.password_hash import make_hash
from gateway.system.errors import UsageError
from tests.support.certificates import TLS, write_certificates

TOKEN, PASSWORD = "t" * 16, "p" * 12
OFF_LOOPBACK = ["0.0.0.0", "[::]", "exchange.test", "192.0.2.7", "[::ffff:192.0.2.7]", "0x0"]
OPEN_FIX = '[fix]\nlisten = "0.0.0.0:1"\nplaintext = true\n'
SESSION = '[[session]]\ncomp_id = "S"\n'


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exposed")
    write_certificates(folder)

    def write(text="", admin="", token=TOKEN):
        head = f'[exchange]\nrulebook = "plain"\n[admin]\ntoken = "{token}"\n{admin}\n'
        (folder / "exchange.toml").write_text(head + text)
        return folder / "exchange.toml"

    return write


def faults(path):
    try:
        load_config(path)
    except UsageError as error:
        return str(error)
    return ""


def zaraba(*arguments, given=""):
    command = [sys.executable, "-m", "gateway.cli", *arguments]
    return subprocess.run(command, input=given, capture_output=True, text=True, check=False)


def test_check_refuses_open_ports_in_plain_text_with_a_short_token(write):
    path = write('[fix]\nlisten = "0.0.0.0:1"', 'listen = "0.0.0.0:2"', token="x")
    checked = zaraba("check", "--config", path)
    assert checked.returncode == 2
    for advice in ("fix.plaintext = true", "admin.plaintext = true", "admin.token: must have at"):
        assert advice in checked.stderr


@pytest.mark.parametrize("host", OFF_LOOPBACK)
def test_off_loopback_a_port_has_tls_or_says_that_it_has_none(write, host):
    def with_both(key):
        return write(f'[fix]\nlisten = "{host}:1"\n{key}', f'listen = "{host}:2"\n{key}')

    for unsaid in ("", "plaintext = false"):
        found = faults(with_both(unsaid))
        assert "fix.tls: is required" in found
        assert "admin.tls: is required" in found
    assert faults(with_both("plaintext = true")) == faults(with_both(TLS)) == ""
    found = faults(with_both(f"plaintext = true\n{TLS}"))
    assert "fix.plaintext: contradicts fix.tls" in found
    assert "admin.plaintext: contradicts admin.tls" in found


@pytest.mark.parametrize(
    "host", ["127.0.0.1", "127.8.0.2", "[::1]", "localhost", "[::ffff:7f00:1]"]
)
def test_on_loopback_anything_goes(write, host):
    text = f'[fix]\nlisten = "{host}:1"\n{SESSION}password = "p"\n[[session]]\ncomp_id = "T"'
    assert faults(write(text, f'listen = "{host}:2"', token="x")) == ""


def test_every_kind_of_token_has_a_least_length(write):
    def with_tokens(length):
        text = f'[[operator]]\nname = "o"\ntoken = "{"o" * length}"\n'
        text += f'[[participant]]\nid = "P"\ntoken = "{"p" * length}"\n'
        return write(text, 'listen = "[::]:2"\nplaintext = true', token="a" * length)

    found = faults(with_tokens(15))
    for key in ("admin.token", "operator[1].token", "participant[1].token"):
        assert f"{key}: must have at least 16 characters" in found
    assert "ppp" not in found
    assert faults(with_tokens(16)) == ""


@pytest.mark.parametrize("stored", [str, lambda text: make_hash(text.encode())])
def test_a_password_has_a_least_length_even_as_a_hash(write, stored):
    short = faults(write(f'{OPEN_FIX}{SESSION}password = "{stored("金" * 11)}"'))
    assert "session[1].password: must have at least 12 characters" in short
    assert faults(write(f'{OPEN_FIX}{SESSION}password = "{stored(PASSWORD)}"')) == ""


def test_the_hash_of_a_short_password_is_only_for_loopback(write):
    made = zaraba("hash-password", given="sesame\n")
    assert "under 12 characters" in made.stderr
    session = f'{SESSION}password = "{made.stdout.strip()}"'
    assert faults(write(session)) == ""
    assert "must have at least 12" in faults(write(OPEN_FIX + session))


def test_only_a_certificate_of_its_own_stands_in_for_a_password(write):
    head = f'[fix]\nlisten = "0.0.0.0:1"\n{TLS}\n{SESSION}'
    assert faults(write(head + 'certificate_name = "oms.test"')) == ""
    for key in ("", 'certificate_name = "*"', 'allow_from = "192.0.2.7"'):
        assert "session[1].password: is required" in faults(write(head + key))


def test_a_certificates_name_needs_an_authority(write):
    found = faults(write(SESSION + 'certificate_name = "oms.test"'))
    assert "session[1].certificate_name: means nothing without fix.tls.client_ca" in found


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ('nats = "nats://user:hunter2@a.test"', "journal.nats: a.test is not on loopback"),
        ('nats = ["localhost", "b.test:4222"]', "journal.nats: b.test is not on loopback"),
        ('nats = "tls://a.test"\nplaintext = true', "journal.plaintext: contradicts"),
        ('nats = "a.test"\nnats_tls = {}\nplaintext = true', "journal.plaintext: contradicts"),
        ('nats = "a.test"\nplaintext = true', ""),
        ('nats = "a.test"\nnats_tls = {}', ""),
        ('nats = "tls://a.test"', ""),
        ('nats = ["127.0.0.1:1", "nats://[::1]:1"]', ""),
    ],
)
def test_off_loopback_nats_has_tls_or_says_that_it_has_none(write, keys, fault):
    found = faults(write(f'[journal]\nstream = "Z"\n{keys}'))
    assert fault in found if fault else found == ""
    assert "hunter2" not in found
