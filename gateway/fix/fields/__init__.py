"""What becomes of each standard field of a request, and the check made before any service."""
