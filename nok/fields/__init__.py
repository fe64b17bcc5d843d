"""A user's own array, made into a checked field: its axes, its box and the range of its values."""

from nok.fields.field import Field, as_field
from nok.fields.labelled import LabelledArray
from nok.fields.values import checked_values

__all__ = ["Field", "LabelledArray", "as_field", "checked_values"]
