"""The phase line: one smooth surface of success, fitted to trials that are placed near its 50% line."""
