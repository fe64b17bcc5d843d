"""Tables from the attributes of point files. Nothing here reads a field."""
