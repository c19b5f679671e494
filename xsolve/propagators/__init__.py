"""One filtering algorithm per file."""
