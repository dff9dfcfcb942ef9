"""A curated database of cemented-soil strength tests, refitted with every published law."""
