"""Commands that attend to any number of running nodes."""

import math
from pathlib import Path

import click

from onbody.commands import options
from onbody.errors import OnbodyError


@click.command()
@options.ports
@options.bluetooth
@click.option("-o", "--output", required=True, type=options.PATH, metavar="DIR")
@click.option("--keep", is_flag=True, help="Leave the log on the node too.")
def download(ports: tuple[str, ...], bluetooth: bool, output: Path, keep: bool) -> None:
    """Move what is new in each node's log into DIR. The nodes keep recording.

    A node frees its space only once the copy is on this computer's disk, and checked. If it is
    interrupted, run it again.
    """
    import threading
    from concurrent.futures import ThreadPoolExecutor

    from onbody.nodes import download as downloader
    from onbody.nodes.link import NoAnswer
    from onbody.nodes.ports import choose_ports

    if output.exists() and not output.is_dir():
        raise OnbodyError(f"{output}: this is a file. Name a folder.")
    stop = threading.Event()
    jobs = {p: downloader.Download(output, keep, stop) for p in choose_ports(ports, bluetooth)}
    with ThreadPoolExecutor(len(jobs)) as pool:
        try:
            futures = [pool.submit(downloader.download, *each) for each in jobs.items()]
            errors = [future.exception() for future in futures]
        finally:
            stop.set()
    failures, some = [], any(job.node for job in jobs.values())
    for (port, job), error in zip(jobs.items(), errors, strict=True):
        if job.fetched or not error:
            click.echo(f"{output}: {job.fetched} new bytes from node {job.node}")
        if isinstance(error, NoAnswer) and some and not (ports or job.node):
            click.echo(f"warning: {port}: no onbody node answers, so it was left out", err=True)
        elif isinstance(error, OnbodyError | OSError):
            failures.append(str(error))
        elif error:
            raise error
    if failures:
        raise OnbodyError("\n".join(failures))


@click.command()
@options.ports
@click.option("--bluetooth", is_flag=True, help="Also look for each node whose key is here.")
@click.option(
    "--on-fall",
    metavar="COMMAND",
    help="A shell command to run for each fall, which it reads as a line of JSON.",
)
@click.option("--seconds", type=options.Number(0, min_open=True), help="Stop after this long.")
@options.rules
@options.as_csv
def watch(
    ports: tuple[str, ...],
    bluetooth: bool,
    on_fall: str | None,
    seconds: float | None,
    rules: Path | None,
    as_csv: bool,
) -> None:
    """Show what nodes are doing now. It reconnects by itself, and the nodes keep recording.

    A fall from while a node was away is passed on as soon as it is back. Press c to clear
    alarms, and q or Ctrl-C to stop.
    """
    from onbody.watching import watch as watching

    if on_fall is not None and not on_fall.strip():
        raise click.UsageError("--on-fall needs a command.")
    body = None
    if rules:
        from onbody.activity.live import Body
        from onbody.activity.rules import load_rules

        body = Body(load_rules(rules))
    watching.watch(ports, bluetooth, on_fall, seconds or math.inf, as_csv, body)
