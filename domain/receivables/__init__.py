"""Accounts and the ledger: payments, interest, deposits and arrears."""
