"""Everything that the edge keeps: SQLite, and immutable files written by rename."""
