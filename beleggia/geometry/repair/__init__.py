"""Checking a surface, and mending what can be mended."""
