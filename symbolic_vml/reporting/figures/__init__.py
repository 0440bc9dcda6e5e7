"""One kind of figure a module. `reporting.plot` chooses among them."""
