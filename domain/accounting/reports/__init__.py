"""The reports for the accountant, the regulator and the sales staff."""
