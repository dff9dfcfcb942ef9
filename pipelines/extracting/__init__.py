"""Downloads of the public collections, which cannot be shipped with strengthdb."""
