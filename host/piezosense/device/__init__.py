"""Code generation, bundles, real boards and the virtual board."""
