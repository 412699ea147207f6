"""Many trials at once: what to run, the engine that runs it, and the store that keeps the rows."""
