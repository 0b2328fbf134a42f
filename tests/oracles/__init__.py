"""Programs that compute reference figures. They share no code with the package, and never import it."""
