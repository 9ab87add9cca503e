"""Codes a series of labels or numbers, given the series before it."""
