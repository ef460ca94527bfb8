"""Routes that show contracts, books, orders and positions as they stand."""
