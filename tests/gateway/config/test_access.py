from datetime import time

import pytest
from cryptography.hazmat.primitives import serialization

from gateway.config import load_config
from gateway.config.networks import is_within
from gateway.config.password_hash import make_hash
from gateway.config.tables import SessionConfig
from gateway.system.errors import UsageError
from tests.support.certificates import write_certificates

SMALLEST = 'exchange.rulebook = "plain"\nadmin.token = "t"\n'


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    write_certificates(folder).private_key_pem.write_to_path(folder / "other.pem")
    key = serialization.load_pem_private_key((folder / "key.pem").read_bytes(), None)
    locked = key.private_bytes(
        serialization.Encoding.PEM,
        serialization.PrivateFormat.PKCS8,
        serialization.BestAvailableEncryption(b"right"),
    )
    (folder / "locked.pem").write_bytes(locked)
    saved = b"\xef\xbb\xbf" + (folder / "cert.pem").read_bytes().replace(b"\n", b"\r\n")
    (folder / "windows.pem").write_bytes(saved)

    def load(text):
        (folder / "exchange.toml").write_text(SMALLEST + text)
        return load_config(folder / "exchange.toml")

    return load


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ('cert = "cert.pem"', "key: is required"),
        ('cert = "cert.pem", key = "hunter2"', "key: is not a file"),
        ('cert = "key.pem", key = "key.pem"', "cert: .* holds no certificate"),
        ('cert = "cert.pem", key = "cert.pem"', "key: .* holds no private key"),
        ('cert = "cert.pem", key = "other.pem"', "key: .* is not the key of"),
        ('cert = "cert.pem", key = "locked.pem"', "key_password: .* is encrypted"),
        ('cert = "cert.pem", key = "locked.pem", key_password = "hunter2"', "key_password: "),
        ('cert = "cert.pem", key = "key.pem", client_ca = "key.pem"', "client_ca: .* no cert"),
    ],
)
def test_a_bad_tls_file_is_named_by_its_key(load, keys, fault):
    with pytest.raises(UsageError, match=rf"fix\.tls\.{fault}") as refusal:
        load(f"fix.tls = {{ {keys} }}")
    assert "hunter2" not in str(refusal.value)


def test_an_encrypted_key_and_a_certificate_saved_on_windows_are_read(load):
    config = load(
        'admin.tls = { cert = "windows.pem", key = "locked.pem", key_password = "right" }'
    )
    assert config.admin.tls.key.name == "locked.pem"


@pytest.mark.parametrize(
    ("key", "fault"),
    [
        ("allow_from = []", "allow_from: would let nobody in"),
        ('allow_from = ["example.test"]', "must be an address or a network"),
        ('allow_from = ["192.0.2.7/24"]', 'write "192.0.2.0/24" or "192.0.2.7"'),
        ('reset_time = "24:00"', "must be a time of day"),
        ('reset_time = "06:00+09:00"', "with no offset"),
        ('password = "$scrypt$hunter2"', "password: looks like a hash"),
        ('password = "$2b$12$hunter2"', "password: looks like a hash"),
        (f'password = "$scrypt$ln=30,r=8,p=1${"A" * 22}${"A" * 43}"', "too costly"),
    ],
)
def test_a_bad_session_key_is_refused(load, key, fault):
    with pytest.raises(UsageError, match=fault) as refusal:
        load(f'[[session]]\ncomp_id = "S"\n{key}')
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize("written", ["06:30:00", '"6:30"', '"０６：３０"'])
def test_a_reset_time_is_read_as_people_write_it(load, written):
    config = load(f'[[session]]\ncomp_id = "S"\nreset_time = {written}')
    assert config.sessions[0].reset_time == time(6, 30)


@pytest.mark.parametrize(
    ("allowed", "inside", "outside"),
    [
        ("192.0.2.7", "192.0.2.7", "192.0.2.8"),
        ("192.0.2.0/24", "::ffff:192.0.2.255", "::ffff:192.0.3.0"),
        ("::ffff:192.0.2.0/120", "192.0.2.1", "::192.0.2.1"),
        ("2001:DB8::/32", "2001:db8::1", "2001:db9::1"),
        ("fe80::/10", "fe80::1%eth0", ""),
        ("::/0", "::1", "::ffff:192.0.2.1"),
    ],
)
def test_an_address_is_within_its_network(allowed, inside, outside):
    networks = SessionConfig(comp_id="S", allow_from=[allowed]).allow_from
    assert is_within(inside, networks)
    assert not is_within(outside, networks)


def test_a_new_hash_has_the_full_cost():
    assert make_hash(b"sesame").startswith("$scrypt$ln=14,r=8,p=5$")
