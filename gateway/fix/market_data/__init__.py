"""The service that publishes books, trades and the day's figures."""
