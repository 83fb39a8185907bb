"""Customers, applications, changes, endings and facts."""
