"""What was learned, kept in SQLite."""
