"""Settlement prices, and the statistics that are published."""
