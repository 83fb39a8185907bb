"""My Page: the pages in which a household serves itself, through the public schema."""
