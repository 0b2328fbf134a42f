"""Frames and triangle meshes."""
