"""The functions that answer the GraphQL schema's fields, by subject."""
