"""The bill run, invoices, corrections, repricing and 違約金."""
