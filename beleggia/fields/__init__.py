"""Fields at points and on grids."""
