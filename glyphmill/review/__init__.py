"""Serve the report on loopback, with editing."""
