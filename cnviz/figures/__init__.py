"""Results in, figures out. Each figure is built once and then updated through its data sources."""
