"""`kind: spread`: where random starts end."""
