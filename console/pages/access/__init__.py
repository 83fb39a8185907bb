"""Staff, tokens, rights, the audit trail and erasure."""
