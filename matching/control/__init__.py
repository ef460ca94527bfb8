"""What the operator's actions do, and adopting new reference data."""
