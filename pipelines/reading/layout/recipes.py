from pipelines.reading.layout import packed_cells


def add_from_mix_names(table, constants):
    table.columns += packed_cells.mix_name_columns(table, constants)
