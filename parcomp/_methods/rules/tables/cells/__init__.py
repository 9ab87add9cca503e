"""Cells as shapes, numbers and free text, and back."""
