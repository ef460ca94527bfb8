"""What participants, the operator and time do to the clearing house."""
