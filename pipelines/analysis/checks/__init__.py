"""Each printed figure that can be recomputed, held against what the paper prints."""
