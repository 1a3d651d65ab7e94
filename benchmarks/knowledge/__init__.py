"""What the search gains from what its user already knows. Each part is a module with a function `report`."""
