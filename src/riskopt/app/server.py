"""Starting the workbench's server, and ending it."""

import asyncio
import os
import socket
import sys
import threading
import webbrowser
from contextlib import suppress
from functools import partial
from pathlib import Path

import uvicorn
from fastapi import FastAPI, Request
from fastapi.responses import JSONResponse
from nicegui import ui
from starlette.requests import ClientDisconnect

from riskopt.app.guard import LOOPBACK, Guard
from riskopt.app.views.page import Page
from riskopt.app.workbench import Workbench
from riskopt.app.working_folder import WorkingFolder
from riskopt.errors import InputError, RiskoptError
from riskopt.report.words import printable

RECONNECT_SECONDS = 60  # for which a page that has lost its socket, as a laptop's does in sleep, need not be reloaded
SHUTDOWN_SECONDS = 2  # that requests under way are given at the end


def serve(folder: Path, file: Path | None, *, port: int, open_browser: bool, allow_python: bool) -> None:
    """Serve a workbench for a folder until the process is told to end. A `port` of 0 stands for any free one."""
    workbench = Workbench(WorkingFolder(folder.resolve()), allow_python=allow_python)
    if file:
        workbench.open_file(file.parent.resolve() / file.name)

    with _listening(port) as listener:
        guard = Guard(_application(workbench), listener.getsockname()[1])
        print(f"The workbench is at {guard.address}", flush=True)
        print(f"It works in {printable(str(workbench.folder.root))}. Ctrl-C ends it.", file=sys.stderr)
        if open_browser:  # a browser in the terminal would not return
            threading.Thread(target=webbrowser.open, args=[guard.address], daemon=True).start()
        try:
            with suppress(KeyboardInterrupt):  # which is the usual way to end
                asyncio.run(_until_told_to_end(guard, listener, workbench))
        finally:
            if rescued := workbench.rescue_edits():
                print(f"The edits that were not saved are in {printable(str(rescued))}", file=sys.stderr)


def _listening(port: int) -> socket.socket:
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise InputError(f"cannot listen on port {port}: {cause}. Give another, or leave --port out") from None


def _application(workbench: Workbench) -> FastAPI:
    application = FastAPI(openapi_url=None)
    application.post("/upload")(partial(_upload, workbench))

    @ui.page("/")
    def page() -> None:
        Page(workbench)

    ui.run_with(
        application,
        title="riskopt",
        language="en-US",
        favicon="\N{GREEK SMALL LETTER BETA}",
        tailwind=False,
        binding_refresh_interval=None,
        reconnect_timeout=RECONNECT_SECONDS,
        gzip_middleware_factory=None,
        show_welcome_message=False,
    )
    return application


async def _upload(workbench: Workbench, request: Request, name: str) -> JSONResponse:
    """Store the body of a request as a file. NiceGUI's own uploads would pass through the system's temporary folder."""
    try:
        stored = await workbench.receive(name, int(request.headers.get("content-length", 0)), request.stream())
    except (RiskoptError, ClientDisconnect) as error:
        return JSONResponse({"error": str(error)}, status_code=400)
    return JSONResponse({"name": stored.name})


async def _until_told_to_end(guard: Guard, listener: socket.socket, workbench: Workbench) -> None:
    # The log of requests would hold the token.
    config = uvicorn.Config(guard, log_level="warning", access_log=False, timeout_graceful_shutdown=SHUTDOWN_SECONDS)
    try:
        workbench.start()
        await uvicorn.Server(config).serve([listener])
    finally:
        workbench.close()
