"""What a file or another library's object describes: named regions of faces, of volume cells or of an image."""
