"""Keeps the module that release 0.1.0 had for `resolvers.access`."""

from resolvers.access import *  # noqa: F403
