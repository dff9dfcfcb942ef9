"""The real app in a process of its own."""

import os
import subprocess
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx

from tests.support import COMMAND

TOKEN = "a token/for tests"


@dataclass
class App:
    folder: Path
    address: str
    client: httpx.Client
    pid: int

    def upload(self, name, content):
        return self.client.post("/uploads", params={"name": name}, content=content).json()["id"]


@contextmanager
def running_app(folder):
    command = [*COMMAND, "app", "--port", "0", "--no-browser"]
    environment = os.environ | {"STRENGTHDB_APP_TOKEN": TOKEN}
    with subprocess.Popen(
        command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            address = process.stdout.readline().split()[-1]
            options = {"headers": {"authorization": f"Bearer {TOKEN}"}, "trust_env": False}
            with httpx.Client(base_url=address.split("/?")[0], timeout=300, **options) as client:
                yield App(folder, address, client, process.pid)
        finally:
            process.terminate()
