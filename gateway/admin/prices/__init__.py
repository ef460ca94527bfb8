"""Routes for settlement prices, price imports and published market information."""
