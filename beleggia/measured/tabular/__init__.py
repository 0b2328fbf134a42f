"""These modules turn text into a table."""
