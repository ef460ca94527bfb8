"""The simulators on the wall clock, which is stepped, through outages, doubt and restores.

    python -m tests.simulation --wall-clock --seed 1 --seeds 100
    python -m tests.simulation --wall-clock --clearing --seed 1 --seeds 10

`machine.py` knows the true time. `timeline.py` holds every record of the journal to it.
"""
