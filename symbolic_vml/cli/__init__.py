"""The `vml` command: parse, call the library, print."""
