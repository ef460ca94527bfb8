"""`zaraba demo`: a throwaway exchange with simulated traders on it."""
