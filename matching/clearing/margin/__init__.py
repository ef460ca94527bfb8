"""The margin that positions require, and the collateral that covers it."""
