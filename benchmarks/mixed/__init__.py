"""Orders with amounts and choices beside them."""
