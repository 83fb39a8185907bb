"""Imports of contracts, usage, index values and the reading calendar."""
