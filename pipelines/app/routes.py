"""The app's addresses. Whatever reads a user's file or formula runs in a worker process."""

import shutil
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Body, Depends, HTTPException, Request
from fastapi.responses import FileResponse, HTMLResponse, Response
from pydantic_core import to_json
from starlette.background import BackgroundTask

from pipelines.aliases import Row
from pipelines.app import database, designs, papers_and_laws, review
from pipelines.app.designs import Form
from pipelines.app.guard import UPLOAD_PATH
from pipelines.app.uploads import Uploads, add_law_to_raw, add_to_raw, checked_name
from pipelines.curation.discover import EXAMPLE, source_at
from pipelines.errors import StrengthdbError
from pipelines.flows.runtime.workers import Workers
from pipelines.publish.report import build
from pipelines.publish.report.front_end import shell
from pipelines.store.datasets import ids_under

SCRIPTS = ("forms", "trials", "design", "papers", "formula", "runs")
PATIENCE_S, PATIENCE_FOR_LITERATURE_S = 150, 1800
MEDIA = {"csv": "text/csv", "json": "application/json", "parquet": "application/vnd.apache.parquet"}
SHEET_POLICY = "sandbox allow-modals; default-src 'none'; style-src 'unsafe-inline'; img-src data:"


@dataclass(frozen=True)
class Site:
    raw: Path
    curated: Path
    uploads: Uploads
    workers: Workers
    run: database.Run

    def work(
        self, function: Callable[..., Any], *arguments: object, limit_s: int = PATIENCE_S
    ) -> Any:
        return self.workers.call(function, *arguments, timeout_s=limit_s)


def _site(request: Request) -> Site:
    site: Site = request.app.state.site
    return site


Here = Annotated[Site, Depends(_site)]


def _form(request: Request, site: Here) -> Form:
    fields = {name: text for name, text in request.query_params.items() if text.strip()}
    chosen = (site.uploads[fields[name]] if name in fields else None for name in ("file", "cores"))
    return Form(fields, site.curated, site.raw, *chosen)


Filled = Annotated[Form, Depends(_form)]
tables = APIRouter(prefix="/tables", tags=["tables"])
pages = APIRouter(include_in_schema=False)


def _json(content: object) -> Response:
    text = content if isinstance(content, str) else to_json(content, inf_nan_mode="null")
    return Response(text, media_type=MEDIA["json"])


@tables.get("")
def list_tables(site: Here) -> list[Row]:
    """The name and the description of each table."""
    return database.table_names(site.curated)


@tables.head("/{name}.{suffix}", include_in_schema=False)
@tables.get("/{name}.{suffix}", response_class=FileResponse)
def get_table(site: Here, name: str, suffix: Literal["csv", "json", "parquet"]) -> Response:
    """One table as it stands now. JSON is a list of rows."""
    with ExitStack() as stack:
        folder = TemporaryDirectory(dir=site.uploads.folder, ignore_cleanup_errors=True)
        path = database.table_file(site.curated, name, suffix, Path(stack.enter_context(folder)))
        if path is None:
            raise HTTPException(404, "There is no such table. /tables lists them.")
        removal = BackgroundTask(stack.pop_all().close)
    return FileResponse(path, media_type=MEDIA[suffix], filename=path.name, background=removal)


@cache
def front_page() -> str:
    page = files("pipelines.app") / "page"
    scripts = "\n".join((page / f"{name}.js").read_text("utf-8") for name in SCRIPTS)
    return "".join(
        shell([f"{{\n{scripts}\n}}"], (page / "app.css").read_text("utf-8"), served=True)
    )


@pages.get("/")
def home() -> Response:
    return HTMLResponse(front_page())


@pages.get("/data/{part}")
def data(site: Here, part: Literal["catalogue", "overview", "dataset"], id: str = "") -> Response:
    with database.opened(site.curated) as connection:
        if part == "dataset":
            return _json(build.dataset_json(connection, ids_under(connection, id)[0]))
        return _json(
            (build.overview_json if part == "overview" else build.catalogue_json)(connection)
        )


@pages.post(UPLOAD_PATH)
async def upload(site: Here, request: Request, name: str) -> Row:
    if name.startswith(EXAMPLE):
        (example,) = source_at(Path(name)).files
        new = site.uploads.new(example.name, generated=True)
        shutil.copyfile(example, new.path)
        return {"id": new.id, "name": new.path.name}
    if name.lower().endswith(".toml"):
        raise StrengthdbError("This is a descriptor, and holds no results. Give the data file.")
    new = site.uploads.new(name)
    with new.path.open("wb") as file:
        async for chunk in request.stream():
            file.write(chunk)
    return {"id": new.id, "name": new.path.name}


@pages.get("/trials/{upload_id}")
def read_trials(site: Here, upload_id: str) -> Response:
    return _json(site.work(review.reading_of, site.uploads[upload_id]))


@pages.post("/trials/{upload_id}/answer")
def answer(site: Here, upload_id: str, given: Annotated[Row, Body()]) -> Row:
    old = site.uploads[upload_id]
    new = site.uploads.described(old, review.corrected(old.descriptor_text, given))
    return {"id": new.id, "name": new.path.name}


@pages.post("/trials/{upload_id}/add")
def add_trials(site: Here, upload_id: str, name: str, replace: bool = False) -> Row:
    add_to_raw(site.uploads[upload_id], site.raw, name, replace)
    return start_run(site)


@pages.get("/design/tested")
def tested(site: Here, form: Filled) -> Response:
    return _json(site.work(designs.tested, form))


@pages.get("/design/{job}/{part}")
def design(
    site: Here,
    form: Filled,
    job: Literal["dose", "plan", "cores"],
    part: Literal["answer", "chart", "sheet"],
) -> Response:
    made = site.work(designs.respond, job, part, form)
    if isinstance(made, str):
        return HTMLResponse(made, headers={"content-security-policy": SHEET_POLICY})
    return _json(made)


@pages.get("/papers/{upload_id}")
def read_paper(site: Here, form: Filled, upload_id: str) -> Response:
    return _json(site.work(papers_and_laws.extracted, site.uploads[upload_id], form))


@pages.post("/papers/{upload_id}")
def extract(site: Here, form: Filled, upload_id: str) -> Row:
    paper = site.uploads[upload_id]
    new = site.uploads.new(paper.path.stem.replace(".", "-"))
    site.work(papers_and_laws.extract, paper, form, new.path)
    return {"id": new.id, "name": new.path.name}


@pages.get("/laws/{job}")
def law(site: Here, form: Filled, job: Literal["fitted", "compared", "manuscript"]) -> Response:
    limit_s = PATIENCE_S if job == "fitted" else PATIENCE_FOR_LITERATURE_S
    made = site.work(getattr(papers_and_laws, job), form, limit_s=limit_s)
    return Response(made, media_type="application/zip") if job == "manuscript" else _json(made)


@pages.post("/laws")
def add_law(site: Here, form: Filled, name: str, replace: bool = False) -> Row:
    text = site.work(papers_and_laws.law_file, form, name := checked_name(name))
    (path := site.uploads.new("law.toml").path).write_text(text, encoding="utf-8")
    add_law_to_raw(path, site.raw, name, replace)
    return start_run(site)


@pages.get("/runs")
def runs(site: Here) -> Response:
    return _json(database.history(site.curated))


@pages.get("/run")
def run_state(site: Here) -> Row:
    return site.run.state()


@pages.post("/run")
def start_run(site: Here) -> Row:
    site.run.start()
    return site.run.state()
