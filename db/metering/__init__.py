"""Meter periods, half hours and the reading calendar."""
