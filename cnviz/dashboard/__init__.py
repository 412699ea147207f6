"""The Panel dashboard: one page, a Viewer for each tab, and the background work that feeds them."""
