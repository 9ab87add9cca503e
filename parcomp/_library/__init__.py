"""The public functions and file objects."""
