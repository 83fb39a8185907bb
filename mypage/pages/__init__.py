"""My Page's pages. Importing a module registers them."""
