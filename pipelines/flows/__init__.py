"""The order of the stages, and the only package that imports Prefect."""
