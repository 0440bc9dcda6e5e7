"""The steps behind `records.read_records`: from bytes to a grid, and from cells to values."""
