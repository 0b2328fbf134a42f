"""The public functions for the field of one body: its tensor on a grid or at points, and related quantities."""
