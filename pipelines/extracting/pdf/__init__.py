"""A PDF holds no tables, only letters and lines at positions. This finds the tables in them."""
