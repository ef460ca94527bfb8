"""Run the simulator over a range of seeds, and say what it met."""

import argparse
import secrets
import sys
import time
import traceback
from collections import Counter

from tests.simulation.markets import MARKETS
from tests.simulation.run import FailedRun, Plan, simulate
from tests.simulation.year.terms import YEARS


def main(arguments=None):
    parser = argparse.ArgumentParser(prog="python -m tests.simulation", description=__doc__)
    parser.add_argument("--seed", type=int, help="the first seed (default: a new one)")
    parser.add_argument("--seeds", type=int, default=1, help="how many to run")
    parser.add_argument("--steps", type=int, default=Plan.steps, help="actions in each run")
    parser.add_argument(
        "--rulebook", choices=list(MARKETS | YEARS), help="default: chosen by the seed"
    )
    kinds = parser.add_mutually_exclusive_group()
    kinds.add_argument("--year", action="store_true", help="trade through a whole year")
    kinds.add_argument(
        "--clearing", action="store_true", help="send clearing requests, and crash in runs"
    )
    parser.add_argument(
        "--wall-clock", action="store_true", help="step the clock, take outages and restore backups"
    )
    parser.add_argument("--trace", action="store_true", help="print every message and fault")
    options = parser.parse_args(arguments)
    first = secrets.randbelow(10**9) if options.seed is None else options.seed
    is_shipped = options.year or options.clearing
    if options.rulebook not in (None, *(YEARS if is_shipped else MARKETS)):
        needs = "without --year and" if is_shipped else "with --year or"
        parser.error(f"{options.rulebook} runs only {needs} --clearing")
    if options.year and options.wall_clock:
        parser.error("a year runs only on a test clock")
    plan = Plan(
        options.steps,
        options.rulebook,
        is_a_year=options.year,
        is_clearing=options.clearing,
        is_on_wall_clock=options.wall_clock,
    )

    print(f"Seeds {first} to {first + options.seeds - 1}, {plan.steps} steps each", flush=True)
    figures, started = Counter(), time.monotonic()
    try:
        for seed in range(first, first + options.seeds):
            figures += simulate(seed, plan, print if options.trace else None).figures
            figures["seeds passed"] += 1
    except FailedRun as failure:
        traceback.print_exception(failure.__cause__)
        print(failure, file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    finally:
        for what, count in sorted(figures.items()):
            print(f"{count:>12,} {what}")
        print(f"{time.monotonic() - started:>12.1f} seconds")
    return 0


if __name__ == "__main__":
    sys.exit(main())
