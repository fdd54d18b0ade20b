"""Alphabetic print in lines."""
