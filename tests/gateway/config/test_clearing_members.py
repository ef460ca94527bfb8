"""How participants clear and pay, and the names that reports give them."""

import pytest

from gateway.config import load_config
from gateway.system.errors import UsageError
from matching.model.reference_data import Participant, PaymentMode


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        path = tmp_path / "exchange.toml"
        head = 'exchange.rulebook = "odex"\nadmin.token = "t"\n[[participant]]\nid = "B"\n'
        path.write_bytes((head + text).encode(encoding))
        return load_config(path).reference_data

    return load


def test_a_participant_with_no_keys_has_the_cores_defaults(load):
    assert load("").participants == (Participant("B"),)


def test_how_a_participant_pays(load):
    reference_data = load(
        'payments = "Confirmed"\npays_by_account = true\nclients_pay_by = "９：３０"'
    )
    assert reference_data.participants == (
        Participant(
            "B", payments=PaymentMode.CONFIRMED, pays_by_account=True, clients_pay_s=34_200
        ),
    )


def test_clients_may_have_until_the_clearers_own_deadline(load):
    assert load("clients_pay_by = 11:00:00").participants[0].clients_pay_s == 11 * 3600


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp932"])
@pytest.mark.parametrize("name", ["堂島商事　（株）ＡＢＣ", "髙橋 \ufa19田 ｶﾌﾞ", "=1+1", "O, Ltd"])
def test_a_name_is_kept_as_typed(load, name, encoding):
    reference_data = load(f'name = " {name}"\n[[account]]\nid = "A"\nname = "{name}　"', encoding)
    assert (reference_data.participants[0].name, reference_data.accounts[0].name) == (name, name)


def test_a_pasted_no_break_space_is_a_plain_one(load):
    assert load('name = "Café\N{NO-BREAK SPACE}Müller"').participants[0].name == "Café Müller"


def test_a_name_may_be_a_bare_number(load):
    assert load("name = 77").participants[0].name == "77"


def test_a_firm_that_clears_only_for_itself_cannot_be_a_clearer(load):
    assert not load("clears_for_others = false").participants[0].clears_for_others
    words = r'exchange\.toml: participant\[2\]\.clearer = "B": may not clear for others; choose'
    with pytest.raises(UsageError, match=words):
        load('clears_for_others = false\n[[participant]]\nid = "N"\nclearer = "B"')


@pytest.mark.parametrize(
    ("text", "key", "advice"),
    [
        ('clients_pay_by = "11:01"', "clients_pay_by", "clearing.pay_by, 11:00; set it no later"),
        ('clients_pay_by = "noon"', "clients_pay_by", "time of day"),
        ('clients_pay_by = "10:00"\nclears_for_others = false', "clients_pay_by", "remove it"),
        ('clients_pay_by = "10:00"\nclears = false', "clients_pay_by", "remove it"),
        ('clients_pay_by = "10:00"\ntype = "remote-broker"', "clients_pay_by", "remove it"),
        ('payments = "manual"', "payments", "'automatic' or 'confirmed'"),
        (r'name = "two\nlines"', "name", "one line"),
        (r'name = "a\u0001b"', "name", "no control character"),
        (f'name = "{"名" * 201}"', "name", "at most 200"),
        ("name = true", "name", "text in quotes"),
    ],
)
def test_a_fault_is_refused_with_file_key_and_advice(load, text, key, advice):
    with pytest.raises(UsageError, match=rf"exchange\.toml: participant\[1\]\.{key}[ :].*{advice}"):
        load(text)
