"""Serving the dashboard to others: the server, its limits and the login page."""
