from pipelines.reading.layout import cleaning


def fill_gaps(table, settings):
    cleaning.fill_down(table, settings)
    table.drop(cleaning.blank_rows(table))
    cleaning.refuse_unexplained_gaps(table, settings)
