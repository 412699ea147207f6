"""The best k columns of a table."""
