"""Rules for arrays of numbers and for fixed records."""
