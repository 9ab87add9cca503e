"""The rule `table`."""
