"""``ptt-review serve``."""

import os
import socket
from typing import Annotated, Final

import typer
lazy import uvicorn

from ptt_review.cli.terminal import DataDir, with_progress
from ptt_review.errors import InputError
lazy from ptt_review.cli.checks import check_installation
lazy from ptt_review.jobs.runner import run_next_job
lazy from ptt_review.logs import start_logging
lazy from ptt_review.server import create_app
lazy from ptt_review.services.accounts.sign_in import offer_setup
lazy from ptt_review.services.config import load_config
lazy from ptt_review.services.demo import add_demo
lazy from ptt_review.services.folders import check_folders
lazy from ptt_review.services.lab import Lab

# The default on Windows, the proactor, stops listening permanently when one accept fails
# (python/cpython#93821). The selector loop is what every other system uses.
EVENT_LOOP = "asyncio:SelectorEventLoop"
# Uvicorn would prefer httptools wherever that is installed, and it refuses an address over 64 kB.
HTTP_PARSER: Final = "h11"
MAX_HEAD_BYTES = 4 << 20  # an address may name 10,000 nights

_EVERYWHERE = ("0.0.0.0", "::")  # noqa: S104
_SHUTDOWN_S = 5


def serve(
    demo: Annotated[bool, typer.Option("--demo", help="Add synthetic patients first.")] = False,
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 8000,
    data_dir: DataDir = None,
    host: Annotated[
        str,
        typer.Option(help="The address to listen on. By default, only this machine can connect."),
    ] = "127.0.0.1",
) -> None:
    """Start the dashboard and the API."""
    config = load_config(data_dir=data_dir)
    check_installation(config)
    check_folders(config)
    if host not in _EVERYWHERE:  # the address that is printed must answer
        config = config.model_copy(update={"allowed_hosts": (*config.allowed_hosts, host.lower())})
    # Open the port first, so that nothing else has happened if it is in use.
    with _bind(host, port) as listener, Lab(config) as lab:
        if demo and (job_ids := add_demo(lab)):
            typer.echo("Analysing the synthetic demo nights. This is done once.")
            for _ in with_progress(job_ids, total=len(job_ids), description="Demo"):
                run_next_job(lab)
        start_logging()
        # No access log: addresses hold search terms, which may be patient codes.
        options = uvicorn.Config(
            create_app(lab),
            loop=EVENT_LOOP,
            http=HTTP_PARSER,
            access_log=False,
            log_level="warning",
            server_header=False,
            h11_max_incomplete_event_size=MAX_HEAD_BYTES,
            forwarded_allow_ips=list(config.trusted_proxies),
            timeout_graceful_shutdown=_SHUTDOWN_S,
        )
        listener.listen()
        address = _address(host, listener.getsockname()[1])
        typer.echo(f"ptt-review is at {address} with its data in {lab.data_dir}")
        if not config.allowed_hosts:
            typer.echo("To reach it by another name, set PTT_REVIEW_ALLOWED_HOSTS.")
        if secret := offer_setup(lab):
            # After "#", the secret stays out of every proxy's log.
            typer.echo("Open this one-time link to set up the administrator:")
            typer.echo(f"\n  {address}/setup#{secret}\n")
        uvicorn.Server(options).run([listener])


def _bind(host: str, port: int) -> socket.socket:
    # Naming the protocol is what makes asyncio turn off Nagle's delay, which costs 40 ms a reply.
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    listener = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    if os.name == "posix":  # a restart can reuse the port; Windows would share it
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        listener.bind((host, port))
    except OSError as error:
        listener.close()
        raise InputError(
            f"Cannot listen on {host}, port {port}: {error.strerror}. Stop the program that uses "
            "the port, or choose another port with --port."
        ) from error
    return listener


def _address(host: str, port: int) -> str:
    name = "localhost" if host in _EVERYWHERE else f"[{host}]" if ":" in host else host
    return f"http://{name}:{port}"
