"""The operator's measures on who may trade, and how much. Uncompiled, as `measures.py` is."""
