"""The clearing house's routes: requests to submit, what it holds now, and each day's reports."""
