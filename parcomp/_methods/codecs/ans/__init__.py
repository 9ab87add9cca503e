"""The codec `ans`."""
