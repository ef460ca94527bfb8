"""A deterministic simulator: the real exchange among simulated clients, links, clock and disk.

    python -m tests.simulation --seed 1 --seeds 100

To extend it, add a row to `actions.ACTIONS`, `markets.MARKETS` or one of the tables in
`invariants.py`. All chance must come from the world's `random`, so that a seed repeats.
"""
