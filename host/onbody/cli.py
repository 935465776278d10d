"""The `onbody` command. Commands import what they need when they run, so that help is instant."""

import io
import logging
import os
import sys

import click

from onbody import __version__
from onbody.commands import (
    arm,
    clinic,
    collect,
    demo,
    files,
    locate,
    nodes,
    ranging,
    record,
    shoes,
    sync,
    training,
    virtual,
)
from onbody.errors import OnbodyError
from onbody.tables import printable


class _Console(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        click.echo(prefix + printable(record.getMessage()), err=True)


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> object:
        log, console = logging.getLogger("onbody"), _Console()
        log.setLevel(logging.INFO)
        log.addHandler(console)
        try:
            return super().invoke(ctx)
        except OnbodyError as error:
            raise click.ClickException(printable(str(error))) from None
        except BrokenPipeError:
            raise
        except OSError as error:
            where = f"{os.fsdecode(error.filename)}: " if error.filename else ""
            raise click.ClickException(printable(f"{where}{error.strerror or error}.")) from None
        finally:
            log.removeHandler(console)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="onbody")
def onbody() -> None:
    """Turn a small board into a wearable movement monitor. Start with `onbody demo`."""


for _command in (
    *(demo.demo, nodes.flash, nodes.unflash, nodes.nodes, virtual.virtual, collect.download),
    *(nodes.clear, nodes.unadapt, files.export, files.report, files.run, files.inspect),
    *(
        collect.watch,
        record.record,
        sync.sync,
        training.train,
        training.evaluate,
        locate.locate,
        arm.arm,
        arm.fingerprint,
    ),
    *(ranging.calibrate, ranging.range_, shoes.gait, shoes.balance, clinic.tug, clinic.agility),
):
    onbody.add_command(_command)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A name that is not UTF-8, say.
    onbody(prog_name="onbody")
