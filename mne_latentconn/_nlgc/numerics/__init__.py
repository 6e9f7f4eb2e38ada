"""The estimators of NLGC and its spatial filters, on arrays."""
