"""Stage 3: what each column is for, decided from its name and its cells before any of it is read."""
