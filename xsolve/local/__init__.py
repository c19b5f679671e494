"""Local search on the flat model, by weighted violations. See docs/local-search.md."""
