"""How types are declared here.

A type's fields are read from the record that a resolver returns. Docstrings, under a class or under a
field, become the descriptions. A mutation's input is its use case's own request class.
"""

from schema.kit.declarations import Connection, Payload, field, mutation, output, path, subscription

__all__ = ["Connection", "Payload", "field", "mutation", "output", "path", "subscription"]
