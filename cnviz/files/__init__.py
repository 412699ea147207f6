"""Read problems from the files people have, and write answers that are safe to open in a spreadsheet."""

from .export import answer_csv, csv_text
from .load import load_problem
from .source import FileError, Upload

__all__ = ["FileError", "Upload", "answer_csv", "csv_text", "load_problem"]
