import pytest

from gateway.config import load_config
from gateway.system.errors import UsageError
from matching.model.reference_data import Trader

CUSTOMER = 'participant = "B", kind = "customer"'


@pytest.fixture
def load(tmp_path):
    def load(text, firm=""):
        path = tmp_path / "exchange.toml"
        firms = f'participant = [{{ id = "B" }}, {{ id = "F"{firm and ", "}{firm} }}]'
        path.write_text(f'exchange.rulebook = "odex"\nadmin.token = "t"\n{firms}\n{text}')
        return load_config(path).reference_data

    return load


def test_markets_and_qualifications_take_the_rulebooks_names(load):
    reference_data = load("", 'type = "remote-broker", clearer = "B", qualifications = "ＲＩＣＥ"')
    firm = reference_data.participants[1]
    assert firm.qualifications == ("RICE",)
    assert firm.clearers == {product.market: "B" for product in reference_data.rulebook.products}
    assert load("", "deposit = false").participants[1].deposits == ()


def test_a_dma_session_has_its_account_registered(load):
    reference_data = load(
        f'account = [{{ id = "C", {CUSTOMER} }}]\n'
        'session = [{ comp_id = "S", participant = "B", role = "dma" }]'
    )
    assert reference_data.traders == (Trader("S", "B", "C", ("C",)),)


def test_dma_controls_are_read_as_people_type_them(load):
    reference_data = load(
        f'account = [{{ id = "C", {CUSTOMER} }}]\n[[session]]\n'
        'comp_id = "S"\nparticipant = "B"\nrole = "DMA"\nmax_order_lots = 0\n'
        'max_order_value = "５,000,000"\nmax_price_distance_percent = 0.10\n'
        "position_limits = { rice = 20 }"
    )
    assert reference_data.traders[0].controls == {
        "max_order_lots": "0",
        "max_order_value": "5000000",
        "max_price_distance_percent": "0.1",
        "position_limits.RICE": "20",
    }


def test_a_session_that_only_listens_implies_no_member(load):
    reference_data = load(
        'session = [{ comp_id = "M", role = "market-data" },'
        '{ comp_id = "D", role = "drop-copy", participant = "B" }]'
    )
    assert [firm.id for firm in reference_data.participants] == ["B", "F"]
    assert (reference_data.accounts, reference_data.traders) == ((), ())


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
        ("", f'account = [{{ id = "C", {CUSTOMER}, category = "participant" }}]', "own positions"),
        ("", 'session = [{ comp_id = "S", role = "drop-copy" }]', "required for a drop copy"),
        ("", 'session = [{ comp_id = "S", role = "drop-copy", participant = "X" }]', "no ..partic"),
        ("", 'session = [{ comp_id = "S", role = "market-data", account = "S" }]', "not trade"),
        ("", 'session = [{ comp_id = "S", role = "market-data", max_order_lots = 0 }]', "trade"),
        ("", 'session = [{ comp_id = "S", max_order_value = -1 }]', "zero or more"),
        ("", 'session = [{ comp_id = "S", max_orders_per_second = 0 }]', "max_orders_per_second"),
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
