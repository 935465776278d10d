"""Options that several commands share."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import click

# Files are checked where they are read, so that a missing one fails like any other bad file.
PATH = click.Path(path_type=Path, readable=False)


class Number(click.FloatRange):
    """As its base, but NaN is no number."""

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        number: float = super().convert(value, param, ctx)
        if number != number:
            self.fail("give a number.", param, ctx)
        return number


gate = click.option(
    "--gate", type=Number(0, 999), metavar="SNR", help="Reject pings under this. Default: 5."
)
port = click.option(
    "--port", help="The board's serial port, if several are connected, or its Bluetooth name."
)
ports = click.option(
    "--port",
    "ports",
    multiple=True,
    help="A serial port or a Bluetooth name. Give it once for each node. Default: all plugged in.",
)
bluetooth = click.option(
    "--bluetooth", is_flag=True, help="Also take each node in range whose key is on this computer."
)
site = click.option("--site", help="Where the sensor was worn. Default: the recording's site line.")
clock_chip = click.option(
    "--clock-chip",
    type=click.Choice(["ds3231", "pcf8523"]),
    help="A battery-backed clock on the sensor's bus, which dates every start.",
)
report = click.option("--report", type=PATH, metavar="FILE", help="Also write a page.")
model = click.option("--model", type=PATH, help="A model file. Default: the site's standard one.")
rules = click.option(
    "--rules", type=PATH, metavar="FILE", help="Tell stand, walk, sit and lie from several nodes."
)


def style(command: Callable[..., None]) -> Callable[..., None]:
    """Add --csv and --json, which the command gets as one `style` for `print_table`."""

    @click.option("--csv", "as_csv", is_flag=True, help="Print plain CSV.")
    @click.option("--json", "as_json", is_flag=True, help="Print JSON.")
    @wraps(command)
    def with_style(as_csv: bool, as_json: bool, **others: object) -> None:
        if as_csv and as_json:
            raise click.UsageError("Give --json or --csv, not both.")
        command(style="json" if as_json else "csv" if as_csv else "text", **others)

    return with_style


def tuning(command: Callable[..., None]) -> Callable[..., None]:
    """Add --fall-rule, --sensitivity, --adapt and --height-m, given to it as one `tuning`."""

    @click.option(
        "--fall-rule",
        type=click.Choice(["trained", "published", "off"]),
        help="Default: the model's. `published` is over 3 g, then lying level.",
    )
    @click.option(
        "--sensitivity",
        type=click.Choice(["low", "normal", "high"]),
        help="Higher misses fewer falls, and gives more false alarms. Default: the model's.",
    )
    @click.option("--adapt", is_flag=True, help="Let the templates drift toward the wearer.")
    @click.option(
        "--height-m",
        type=float,
        metavar="METRES",
        help="The wearer's height, for walking speed. Default: the model's, usually 1.70.",
    )
    @wraps(command)
    def with_choice(
        fall_rule: str | None,
        sensitivity: str | None,
        adapt: bool,
        height_m: float | None,
        **others: object,
    ) -> None:
        from onbody.models.tuning import Tuning

        command(tuning=Tuning(fall_rule, sensitivity, adapt, height_m), **others)

    return with_choice


def reading(command: Callable[..., None]) -> Callable[..., None]:
    """Add --rate, --unit and --columns, which the command gets as one `hints`."""

    @click.option(
        "--rate",
        type=Number(0, 1e6, min_open=True),
        metavar="HZ",
        help="The sample rate, where the file has none, or a wrong one.",
    )
    @click.option(
        "--unit", help="g, mg, m/s2 or the counts in 1 g; for a gyroscope, deg/s or rad/s."
    )
    @click.option(
        "--columns",
        metavar="[TIME,]X,Y,Z",
        help="Their names, or numbers from 1. Or one word that picks a sensor, file or sheet.",
    )
    @wraps(command)
    def with_hints(
        rate: float | None, unit: str | None, columns: str | None, **others: Any
    ) -> None:
        from onbody.recordings.hints import hints_from

        command(hints=hints_from(rate, unit, columns, others.get("site")), **others)

    return with_hints


def judging(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options that say how a day is judged, which the command gets as `days`."""

    @click.option(
        "--nonwear-min",
        type=float,
        default=60,
        metavar="MINUTES",
        help="The least stillness that is non-wear. Default: 60.",
    )
    @click.option(
        "--valid-h",
        type=float,
        default=10,
        metavar="HOURS",
        help="The wear time out of bed that makes a day valid. Default: 10.",
    )
    @click.option(
        "--mvpa-mg", type=float, metavar="MG", help="The ENMO of MVPA. Default: the site's rule."
    )
    @click.option(
        "--diary", type=PATH, metavar="FILE", help="Times in bed and off the body, which prevail."
    )
    @wraps(command)
    def with_days(
        nonwear_min: float,
        valid_h: float,
        mvpa_mg: float | None,
        diary: Path | None,
        day: str = "calendar",
        parts: tuple[str, ...] = (),
        **others: object,
    ) -> None:
        from onbody.tasks.arguments import day_settings

        command(days=day_settings(nonwear_min, valid_h, mvpa_mg, diary, day, parts), **others)

    return with_days


def days(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options of `judging`, and those that say how days are cut."""
    day = click.option(
        "--day",
        type=click.Choice(["calendar", "wake"]),
        default="calendar",
        help="Days from midnight to midnight, or from one rising to the next.",
    )
    part = click.option(
        "--part",
        "parts",
        multiple=True,
        metavar="NAME=HH:MM-HH:MM",
        help="A row for this part of each day. Give it once for each part.",
    )
    return day(part(judging(command)))
