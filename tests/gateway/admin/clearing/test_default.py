"""A default: first supposed, and then carried through."""

from tests.gateway.admin.clearing.shell import cells, firm

MILLION = 1_000_000
SOY, DAY = "SOY-202612", "2026-09-01"
MEMBERS = (
    firm("A", TAKEN="customer")
    + firm("B")
    + firm("C")
    + firm("D", 'qualifications = ["agricultural"]', CLIENT="customer")
)
# The loss; the first four layers; each survivor's deposit and two charges; what is uncovered.
DRAWS = [
    (350, [350, 0, 0, 0], {}, 0),
    (550, [400, 1, 99, 50], {}, 0),
    (680, [400, 1, 99, 100], {"A": [50, 0, 0], "B": [30, 0, 0]}, 0),
    (780, [400, 1, 99, 100], {"A": [100, 0, 0], "B": [60, 0, 0], "C": [20, 0, 0]}, 0),
    (1100, [400, 1, 99, 100], {"A": [100, 150, 0], "B": [60, 90, 0], "C": [40, 60, 0]}, 0),
    (1500, [400, 1, 99, 100], {"A": [100, 300, 0], "B": [60, 180, 75], "C": [40, 120, 25]}, 0),
    (1700, [400, 1, 99, 100], {"A": [100, 300, 0], "B": [60, 180, 150], "C": [40, 120, 50]}, 100),
]


def in_millions(waterfall):
    layers = ("deposit", "first_charge", "second_charge")
    return (
        int(waterfall["loss"]) / MILLION,
        [int(layer["amount"]) / MILLION for layer in waterfall["layers"][:4]],
        {
            paid["participant"]: [int(paid[layer]) / MILLION for layer in layers]
            for paid in waterfall["survivors"]
        },
        int(waterfall["uncovered"]) / MILLION,
    )


def test_a_default_is_rehearsed_and_then_runs_its_course(open_shell):
    shell = open_shell(
        f"{DAY}T10:00", rulebook="odex", members=MEMBERS, base_prices='SOY = "70000"'
    )
    for name, millions in {"A": 100, "B": 60, "C": 40, "D": 400}.items():
        where, amount = f"--participant {name} --fund farm", millions * MILLION
        shell(f"fund-requirement {where} --amount {amount} --cash {amount}")
        shell(f"collateral-deposit {where} --quantity {amount}")
    shell(f"reserves --fund farm --third-party {99 * MILLION} --reserve {100 * MILLION}")
    farm = shell("funds")[0]
    assert cells([farm], "fund reserve") == ["farm 100000000"]
    assert cells(farm["members"][:1], "participant requirement value") == ["A 100000000 100000000"]

    def journal():
        files = (shell.exchange.config.parent / "data").rglob("*")
        return {path: path.stat().st_size for path in files if path.is_file()}

    before = journal(), shell("digest")
    close_out = f"--winners C --gains A={-20 * MILLION} B={150 * MILLION} C={50 * MILLION}"
    for row in DRAWS:
        line = f"rehearse-default --participant D --loss {row[0] * MILLION} {close_out}"
        assert in_millions(shell(line)) == row
    assert "no participant Z" in shell.refusal("rehearse-default --participant Z --loss 1")
    assert "below zero" in shell.refusal("rehearse-default --participant D --loss=-1")
    assert (journal(), shell("digest")) == before

    shell("declare-default --participant B")
    shell("reinstate --participant B")
    shell.trade("D", "B", 3, SOY, 70000)
    shell.trade("D", "B", 2, SOY, 70000, buying="--account CLIENT")
    shell(f"declare-default --participant D --insolvent --port-by {DAY}T15:00:00+09:00")
    assert cells(shell("defaults"), "participant insolvent_on port_by closed_out") == [
        f"D {DAY} {DAY}T15:00:00+09:00 False"
    ]
    case = shell("port-customer --participant A --account CLIENT --to-account TAKEN")["case"]
    shell(f"cases-approve {case}")
    shell(
        f"close-defaulted --account D --symbol {SOY} --side sell --lots 2 --price 70000 "
        "--taker-account C --auction"
    )
    shell("tear-up --participant D")
    assert cells(shell("positions"), "account long short") == ["B 0 4", "C 2 0", "TAKEN 2 0"]
    shell(f"borrow-fund --fund farm --amount {2 * MILLION}")
    assert shell("funds")[0]["members"][0]["lent"] == str(MILLION)
    shell(f"borrow-fund --fund farm --amount {2 * MILLION} --repay")
    shell.run_day(DAY)

    shell(f"allocate-loss --participant D --costs {1500 * MILLION} --weights farm=1")
    survivors = {"A": [100, 300, 0], "B": [60, 180, 0], "C": [40, 120, 0]}
    assert in_millions(shell("defaults")[0]) == (1500, [400, 1, 99, 100], survivors, 100)
    plan = f"adopt-loss-plan --participant D --fund farm --contributions A={100 * MILLION}"
    assert "two thirds" in shell.refusal(f"{plan} --supporters A")
    shell(f"{plan} --supporters A B")
    shell(f"recover --participant D --fund farm --amount {30 * MILLION}")
    (default,) = shell("defaults")
    assert (default["uncovered"], default["survivors"][0]["loss_plan"]) == ("0", str(70 * MILLION))
    draws = shell.table("2026-09-02", "draws", "--so-far --participant C")
    assert cells(draws, "layer") == ["auction-winners-deposits", "first-charge"]

    exchange = shell.exchange
    for event in ("default_declared", "default_ended", "insolvency_declared"):
        exchange.wait_for_event(event, level="warning")
    exchange.wait_for_event("loss_drawn", layer="loss-plan", amount=str(-30 * MILLION))
    assert exchange.metric("zaraba_defaults") == 1
