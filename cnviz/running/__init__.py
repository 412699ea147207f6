"""The one scheduler, its worker processes, and the functions that run an experiment to its end."""
