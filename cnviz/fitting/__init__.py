"""The best k columns of a table: a path over k, column exchanges, exhaustive search and cross-validation."""
