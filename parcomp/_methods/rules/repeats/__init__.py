"""Long duplicates, which no trial on a sample can see."""
