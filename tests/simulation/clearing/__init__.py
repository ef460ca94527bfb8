"""The simulator for all that follows a trade.

    python -m tests.simulation --clearing --seeds 10

`world.py` runs the days, with requests from `filings.py`, `directives.py`, `rare_rules.py` and
`default_scenarios.py`. `replayer.py` replays what the journal has kept, and `audit/` checks that by
its own arithmetic.
"""
