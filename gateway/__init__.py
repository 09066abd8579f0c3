"""Internal: the product's own logic, free of protocol libraries."""
