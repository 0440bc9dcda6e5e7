"""The benchmarks behind docs/benchmarks.md. Each section is a module with `measure()`."""
