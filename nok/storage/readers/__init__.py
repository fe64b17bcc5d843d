"""Reading users' own fields from files."""
