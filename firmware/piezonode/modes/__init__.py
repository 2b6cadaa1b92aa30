"""One module for each mode, each with a function `start(node)`."""
