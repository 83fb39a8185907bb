"""The checks of `yakkan verify`."""
