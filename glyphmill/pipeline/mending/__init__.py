"""Bring reviewers' changes of boxes, reading order and placing into a ledger."""
