"""Points on disk: solving into files, reading them back, and surviving interruption."""
