"""Real PostgreSQL and Redis servers that live in a data folder, and the processes that use them."""

from yakkan.embedded.folder import default_data_folder, has_database
from yakkan.embedded.startup import Servers, servers
from yakkan.embedded.supervisor import supervise

__all__ = ["Servers", "default_data_folder", "has_database", "servers", "supervise"]
