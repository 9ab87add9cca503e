"""Data for the context-mixing codec."""

SAMPLES = {}
SUITED = {"cm": ["prose"]}
