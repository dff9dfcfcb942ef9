"""How the field writes headers, units, numbers and dates."""
