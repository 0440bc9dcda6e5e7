"""The report: what is found, how it is worded and drawn, and its template."""
