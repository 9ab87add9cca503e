"""The rule `weights`."""
