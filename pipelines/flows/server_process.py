"""A Prefect server on loopback. It prints its port, and ends with the process that started it."""

import gc
import os
import shutil
import socket
import sys

from pipelines.flows.processes import die_with
from pipelines.flows.server import LOOPBACK


def main(parent_pid: int, port: int, temporary: bool) -> None:
    def remove_temporary_home() -> None:
        if temporary:
            shutil.rmtree(os.environ["PREFECT_HOME"], ignore_errors=True)

    die_with(parent_pid, remove_temporary_home)
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError as error:
        sys.exit(f"cannot listen on port {port} ({error.strerror}); choose another with --port")
    port = listener.getsockname()[1]
    print(port, flush=True)
    # By default, any web page in the user's browser could call the API.
    os.environ["PREFECT_SERVER_CORS_ALLOWED_ORIGINS"] = f"http://{LOOPBACK}:{port}"

    gc.disable()  # Start-up makes many objects and little garbage.
    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app(ephemeral=temporary)
    gc.freeze()
    gc.enable()
    config = uvicorn.Config(app, log_level="error", access_log=False, timeout_graceful_shutdown=3)
    uvicorn.Server(config).run([listener])


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), temporary=sys.argv[3] == "temporary")
