"""Staff, tokens, rights, the audit trail and erasure."""

from domain.access.rights import Scope

__all__ = ["Scope"]
