"""Many bodies or cells, each with its own magnetization."""
