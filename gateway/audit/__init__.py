"""The audit trail: reading the journal as people ask about it."""
