"""One contract's book, matching, auction, limits and breaker, and a product's set of them."""
