"""Keeps the module that release 0.1.0 had for `workers.registry`."""

from workers.registry import STEPS as STEPS
