"""Small Panel components, one for each job at which the stock ones fall short. Each says why it exists."""
