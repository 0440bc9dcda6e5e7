"""One target a module, and what they share. `reporting.export` chooses among them."""
