"""Figures from tables and point files. They never solve anything."""
