from pipelines.reading.layout.titles import COMPRESSIVE, OTHER_TEST  # noqa: F401
