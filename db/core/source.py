"""Keeps the name that release 0.1.0 had for `Repository`."""

from db.core.repository import Repository as Source

__all__ = ["Source"]
