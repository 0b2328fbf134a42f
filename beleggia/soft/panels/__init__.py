"""The panels of soft bodies."""
