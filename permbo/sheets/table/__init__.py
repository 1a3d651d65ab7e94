"""Stage 2: from rows of cells to a table, with its header, the columns of its orders, and the rows that are runs."""
