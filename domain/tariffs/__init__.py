"""Tariff files, plans, indexes and quotes."""
