"""Options that several commands share."""

from pathlib import Path

import click

# Files are checked where they are read, so that a missing one fails like any other bad file.
PATH = click.Path(path_type=Path, readable=False)

as_csv = click.option("--csv", "as_csv", is_flag=True, help="Print plain CSV.")
port = click.option("--port", help="The board's serial port, if more than one is connected.")
site = click.option("--site", help="Where the sensor was worn. Default: the recording's site line.")
model = click.option("--model", type=PATH, help="A model file. Default: the site's standard one.")
