"""The journal: the exchange's only truth."""
