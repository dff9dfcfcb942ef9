from pipelines.publish.report import dataset_rows


def unpacked(connection):
    return {
        dataset_id: dataset_rows.unpacked(text, dataset_rows.FOR_REPORT)
        for dataset_id, text in dataset_rows.packed(connection, dataset_rows.FOR_REPORT)
    }


def test_the_number_of_datasets_packed_at_once_changes_nothing(awkward, monkeypatch):
    at_once = unpacked(awkward.connection)
    monkeypatch.setattr(dataset_rows, "DATASETS_AT_ONCE", 4)
    assert len(at_once) > 8
    assert unpacked(awkward.connection) == at_once


def test_a_large_dataset_is_sampled_throughout(awkward):
    connection = awkward.connection
    connection.begin()
    connection.execute(
        """INSERT INTO specimens SELECT specimens.* REPLACE (specimen_no + 26 * copy AS specimen_no)
        FROM specimens, range(1, 400) AS copies(copy) WHERE dataset_id = 'full'"""
    )
    numbers = [row["specimen_no"] for row in unpacked(connection)["full"]["specimens"]]
    connection.rollback()
    assert len(numbers) == dataset_rows.SPECIMEN_LIMIT
    assert 0.45 < sum(number > 26 * 200 for number in numbers) / len(numbers) < 0.55
