"""Events, and sending them out."""
