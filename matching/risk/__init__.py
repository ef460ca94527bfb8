"""The checks an order passes before it reaches a book."""
