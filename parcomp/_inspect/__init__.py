"""Shows what wins: every method side by side, and a page that draws an archive."""
