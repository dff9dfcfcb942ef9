from pipelines.reading.layout import packed_cells


def add_from_size_columns(table, constants):
    table.columns += packed_cells.size_columns(table, constants)
