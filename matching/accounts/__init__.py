"""What accounts hold: live positions, the ledger, and the clearing house's state."""
