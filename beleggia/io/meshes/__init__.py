"""One parser for each mesh format. Each takes the bytes and returns vertices and polygons, unmended."""
