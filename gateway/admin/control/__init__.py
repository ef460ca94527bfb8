"""Routes by which an operator acts on the market, the clock, sessions and the cluster."""
