"""One parser for each format of a body. Each takes the bytes and returns a model, unmended."""
