"""The base of all results, with its tables and its report."""
