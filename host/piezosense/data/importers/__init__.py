"""One module for each kind of source that `import` reads."""
