"""Files to cells to specimen rows."""
