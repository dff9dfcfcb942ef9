from pipelines.publish.report import library


def test_the_cache_is_used_mended_and_optional(tmp_path, monkeypatch):
    """The browser's tests run the real script; here each assembly is told from the last."""
    folder, assemblies = tmp_path / "cache", iter("abcd")
    monkeypatch.setattr(library, "user_cache_path", lambda *_, **__: folder)
    monkeypatch.setattr(library.vl_convert, "javascript_bundle", lambda *_: next(assemblies))
    assert [library.chart_library(), library.chart_library()] == ["a", "a"]

    (cached,) = folder.iterdir()
    for size, script in ((15, "b"), (0, "c")):
        cached.write_bytes(cached.read_bytes()[:size])
        assert [library.chart_library(), library.chart_library()] == [script, script]

    folder = cached / "not a folder"
    assert library.chart_library() == "d"
