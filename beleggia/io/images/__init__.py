"""Parsers of image stacks."""
