"""What goes into a manuscript: tables, figures, references, and what reproduces them."""
