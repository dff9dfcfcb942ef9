"""Mix design: the strength of a mix, and the mix that gives a strength."""
