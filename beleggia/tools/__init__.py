"""Small shared tools that know nothing of magnets."""
