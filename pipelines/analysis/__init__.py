"""The four papers' analyses, and the checks of their printed figures."""
