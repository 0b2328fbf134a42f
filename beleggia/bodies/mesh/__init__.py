"""Triangle meshes: their geometry, and how a list of faces is checked and mended into one."""
