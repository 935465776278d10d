"""The `onbody` command. Commands import what they need when they run, so that help is instant."""

import io
import logging
import os
import sys

import click

from onbody import __version__
from onbody.cli import (
    arm,
    calibrate,
    clinic,
    demo,
    doctor,
    files,
    locate,
    nodes,
    ranging,
    record,
    shoes,
    study,
    sync,
    training,
    virtual,
    watch,
)
from onbody.cli.bars import ProgressBars
from onbody.cli.output import printable
from onbody.errors import OnbodyError, OptionError, naming_flags, os_errors_named
from onbody.progress import reporting_to

# By what a user wants to do, as `--help` lists them.
GROUPS: dict[str, tuple[click.Command, ...]] = {
    "Try it with no board": (demo.demo, virtual.virtual),
    "Set a node up, and collect from it": (
        *(nodes.flash, nodes.nodes, nodes.download, watch.watch),
        *(nodes.clear, nodes.unadapt, nodes.unflash, doctor.doctor),
    ),
    "See what a log or a recording holds": (
        *(files.report, files.export, files.run, files.inspect, locate.locate, sync.sync),
    ),
    "Run a study": (study.study,),
    "Teach it your own movements": (record.record, training.train, training.evaluate),
    "Measure in the clinic or the lab": (clinic.tug, clinic.agility, shoes.gait, shoes.balance),
    "Work with ultrasound and radio": (
        calibrate.calibrate,
        ranging.range_,
        arm.arm,
        arm.fingerprint,
    ),
}


class _Console(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        click.echo(prefix + printable(record.getMessage()), err=True)


class _Commands(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))
        limit = formatter.width - width - 4
        for heading, commands in GROUPS.items():
            with formatter.section(heading):
                formatter.write_dl(
                    [(f"{c.name:{width}}", c.get_short_help_str(limit)) for c in commands]
                )

    def invoke(self, ctx: click.Context) -> object:
        log, console = logging.getLogger("onbody"), _Console()
        level = log.level
        log.setLevel(logging.INFO)
        log.addHandler(console)
        try:
            with naming_flags(), reporting_to(ProgressBars()), os_errors_named():
                return super().invoke(ctx)
        except OptionError as error:
            name = ctx.invoked_subcommand or ""
            raise click.UsageError(
                printable(str(error)), click.Context(self.commands[name], ctx, name)
            ) from None
        except OnbodyError as error:
            raise click.ClickException(printable(str(error))) from None
        finally:
            log.removeHandler(console)
            log.setLevel(level)


@click.group(
    cls=_Commands,
    commands=[command for commands in GROUPS.values() for command in commands],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="onbody")
def onbody() -> None:
    """Turn a small board into a wearable movement monitor. Start with `onbody demo`."""


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows would write to a pipe or a file in its own code page, and lose most letters.
            encoding = "utf-8" if os.name == "nt" and "PYTHONIOENCODING" not in os.environ else None
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    onbody(prog_name="onbody")
