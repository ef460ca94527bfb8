"""What traders' requests, and time, do to the market."""
