"""Uploaded files, the spool that sorts their rows, and the parts that wait to be applied."""
