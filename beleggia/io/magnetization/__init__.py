"""Readers of files that hold a magnetization. Each takes the bytes and the `step` that is wanted."""
