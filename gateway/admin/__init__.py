"""What operators use: the HTTP API and metrics."""
