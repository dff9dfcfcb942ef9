"""A law as a tree of arithmetic: its parser, its structure, and its typeset equation."""
