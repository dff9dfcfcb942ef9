"""The tables of a paper: from a Word file, a saved web page or pasted text, and what all share."""
