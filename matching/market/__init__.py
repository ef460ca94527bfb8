"""One contract's market: its book, auction, price limits and circuit breaker."""
