"""The course and the glossary, as data, and their reader."""
