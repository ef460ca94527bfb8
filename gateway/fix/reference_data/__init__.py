"""The service that tells what is listed, its state, and the operator's notices."""
