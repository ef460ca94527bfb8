"""A whole year under a shipped rulebook.

    python -m tests.simulation --year --seeds 3

`actions.py` trades through the year. `referee.py` then reads the history that survived in the
journal, and judges each command by `terms.py`, which has the rules' figures apart from the
rulebook files.
"""
