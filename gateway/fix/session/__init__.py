"""Sessions: QuickFIX's protocol, and the sequence numbers and reports that outlast a connection."""
