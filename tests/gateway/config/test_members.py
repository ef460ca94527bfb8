import pytest

from gateway.config import load_config
from gateway.errors import UsageError
from matching.charter import Trader

CUSTOMER = 'participant = "B", kind = "customer"'


@pytest.fixture
def load(tmp_path):
    def load(text, firm=""):
        path = tmp_path / "exchange.toml"
        firms = f'participant = [{{ id = "B" }}, {{ id = "F"{firm and ", "}{firm} }}]'
        path.write_text(f'exchange.rulebook = "odex"\nadmin.token = "t"\n{firms}\n{text}')
        return load_config(path).charter

    return load


def test_standing_is_spelled_as_the_rulebook_does(load):
    charter = load("", 'type = "remote-broker", clearer = "B", qualifications = "ＲＩＣＥ"')
    firm = charter.participants[1]
    assert firm.qualifications == ("RICE",)
    assert firm.clearers == {product.market: "B" for product in charter.rulebook.products}
    assert load("", "deposit = false").participants[1].deposits == ()


def test_a_dma_session_has_its_account_registered(load):  # T-PAR-4
    charter = load(
        f'account = [{{ id = "C", {CUSTOMER} }}]\n'
        'session = [{ comp_id = "S", participant = "B", role = "dma" }]'
    )
    assert charter.traders == (Trader("S", "B", "C", ("C",)),)


@pytest.mark.parametrize(
    ("firm", "text", "words"),
    [
        ('qualifications = ["RICEE"]', "", 'did you mean "RICE"'),
        ('clearer = "X"', "", r"clearer = \"X\": no \[\[participant"),
        ('clearer = "F"', "", "the participant itself"),
        ('clearer = { nowhere = "B" }', "", "no such name"),
        ("pledged = true", "", "only for type"),
        ("", 'intermediary = [{ id = "B" }]', "a participant has that id"),
        ("", f'account = [{{ id = "C", {CUSTOMER}, intermediary = "I" }}]', "no ..intermediary"),
        ("", f'account = [{{ id = "C", {CUSTOMER}, category = "comercial" }}]', '"commercial"'),
        ("", 'account = [{ id = "B", holder = "H" }]', "house account"),
        (
            "",
            (
                f'account = [{{ id = "C", {CUSTOMER}, category = "fund" }},'
                f'{{ id = "D", {CUSTOMER}, holder = "C" }}]'
            ),
            "one category",
        ),
        ("", 'session = [{ comp_id = "S", role = "dma" }]', "house account"),
        ("", 'session = [{ comp_id = "S", accounts = ["S"] }]', "only for a DMA session"),
        (
            "offers_dma = false",
            'session = [{ comp_id = "S", participant = "F", role = "dma" }]',
            "may not offer DMA",
        ),
    ],
)
def test_contradictions_are_refused(load, firm, text, words):
    with pytest.raises(UsageError, match=words):
        load(text, firm)
