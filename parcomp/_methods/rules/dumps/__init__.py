"""The rule `dump`."""
