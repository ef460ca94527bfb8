"""How a month ends: physical delivery, or a final value in cash."""
