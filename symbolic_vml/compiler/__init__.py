"""From a model's structure to kernel source, one module a stage. The only user of SymPy."""
