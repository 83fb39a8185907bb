"""Uploaded files, and the spool that sorts their rows."""
