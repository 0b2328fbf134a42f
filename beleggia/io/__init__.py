"""Files: bodies in, fields in and out, and batches of bodies."""
