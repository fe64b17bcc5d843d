"""Reading users' own fields, from files of every format and from memory."""

from nok.storage.readers.files import load_field, read_field

__all__ = ["load_field", "read_field"]
