"""Write a page as one self-contained HTML file."""

import re
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from onbody import __version__
from onbody.analysis.summary.wear import name_of
from onbody.atomic import check_output, write_atomically
from onbody.sites import in_words

# Every release's pages end so. One that was edited there, or saved by a browser, is someone's own.
_ENDING = re.compile(rb"<p>Made with onbody [^<]*</p>\s*</footer>\s*</body>\s*</html>\s*\Z")


def _duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 6000:
        return f"{minutes / 60:,.0f} h"
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60:02d} min"
    return f"{minutes} min {rest:02d} s" if minutes else f"{rest} s"


def check_page(path: Path) -> None:
    """Refuse to replace a file that is not one of onbody's reports."""

    def is_own(page: bytes) -> bool:
        return page.startswith(b"<!doctype html>") and bool(_ENDING.search(page[-1024:]))

    check_output(path, is_own, "a report that onbody made")


def write_page(path: Path, template: str, title: str, **values: object) -> None:
    """Render a template to `path`. Refuse to replace a file that is not onbody's report."""
    check_page(path)
    environment = Environment(
        loader=PackageLoader("onbody.reporting", "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(duration=_duration, site=in_words, name=name_of)
    page = environment.get_template(template).render(title=title, version=__version__, **values)
    write_atomically(path, page.encode(errors="backslashreplace"))
