"""Self-contained HTML pages that show a search or a campaign."""
