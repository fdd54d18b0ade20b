"""A file to pages, each with pixels and an identity."""
