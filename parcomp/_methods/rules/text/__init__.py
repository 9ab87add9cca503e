"""Rules for text that is not a table: JSON and logs, UTF-16, and prose."""
