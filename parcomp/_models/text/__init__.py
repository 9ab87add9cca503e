"""Rules for text that has structure, and the registry rows of tables and sequences."""
