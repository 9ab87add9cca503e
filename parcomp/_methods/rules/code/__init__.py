"""Rules for machine code."""
