"""The month close, journals and verifying the books."""
