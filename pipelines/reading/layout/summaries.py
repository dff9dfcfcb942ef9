from pipelines.reading.layout import cleaning


def drop_summaries(table):
    table.drop(cleaning.summary_rows(table))
