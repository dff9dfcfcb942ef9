from pipelines.publish.report import front_end


def test_the_cache_is_used_repaired_and_optional(tmp_path, monkeypatch):
    """The browser's tests run the real script; here each assembly gives another text."""
    folder, assemblies = tmp_path / "cache", iter("abcd")
    monkeypatch.setattr(front_end, "user_cache_path", lambda *_, **__: folder)
    monkeypatch.setattr(front_end.vl_convert, "javascript_bundle", lambda *_: next(assemblies))
    assert [front_end.chart_library(), front_end.chart_library()] == ["a", "a"]

    (cached,) = folder.iterdir()
    for size, script in ((15, "b"), (0, "c")):
        cached.write_bytes(cached.read_bytes()[:size])
        assert [front_end.chart_library(), front_end.chart_library()] == [script, script]

    folder = cached / "not a folder"
    assert front_end.chart_library() == "d"
