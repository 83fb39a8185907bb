"""The ways of paying, their batches, transfers and refunds."""
