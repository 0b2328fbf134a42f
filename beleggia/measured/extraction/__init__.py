"""These modules turn a table into a `Loop`."""
