"""What follows from a trade."""
