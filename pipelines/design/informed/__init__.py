"""The informed estimate: the literature is the prior, and a soil's trial mixes update it."""
