"""The closure through an ISAT table: its records, its misses and its audit."""
