"""Soft bodies in an applied field."""
