"""The rule `sqlite`."""
