"""What heavy jobs cost a well-behaved client in another contract."""
