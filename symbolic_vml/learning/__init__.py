"""Field records in, fitted laws out."""
