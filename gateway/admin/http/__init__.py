"""What all routes share: access, the way to the exchange, pacing and answers' formats."""
