"""The rule `variants`."""
