"""The work of `onbody record`."""

import math
import os
import threading
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

from onbody.analysis.arm.io import Survey
from onbody.analysis.clinic.protocols import PROTOCOLS, ClinicTest
from onbody.analysis.ranging.captures import Capture
from onbody.errors import OnbodyError, OptionError, option
from onbody.live.record.arm import arm_steps, record_anchors
from onbody.live.record.guide import Guide, Step, check_name, parse_step
from onbody.live.record.loop import RecordDisplay
from onbody.live.record.pings import check_shoes, record_pings
from onbody.live.record.single import record_node
from onbody.live.record.together import record_nodes
from onbody.nodes.transport.connect import connect
from onbody.nodes.transport.ports import choose_port
from onbody.recordings.recording import Recording
from onbody.sites import ARM_SITES, is_shoes

_SHOE_STEPS = (Step("walk", 60),)
_GAIT_STEPS = (*_SHOE_STEPS, Step("stairs_up"), Step("stairs_down"))


@dataclass(frozen=True, eq=False)
class RecordResult:
    """What `record` wrote. Exactly one of the three is filled."""

    recordings: dict[Path, Recording] = field(default_factory=dict)  # Of shoes, the left foot's.
    pings: Capture | None = None
    survey: Survey | None = None  # From an arm's anchors.


def record(
    steps: str | Sequence[str] = (),
    *,
    output: str | os.PathLike[str],
    port: str | Sequence[str] | None = None,
    subject: str | None = None,
    manual: bool = False,
    ready: float = 3,
    pings: int | None = None,
    test: str | None = None,
    display: RecordDisplay | None = None,
    stop: threading.Event | None = None,
) -> RecordResult:
    """Guide a wearer through `steps`, such as "walk:30", and write a labelled recording.

    The keywords are the command's options, and `port` may name several nodes. `display` gets the
    prompts and supplies the keys. Setting `stop` ends the recording early. It writes as it goes,
    so what has come is kept however it ends. A lost node or a full disk raises OnbodyError.
    """
    output, display, stop = Path(output), display or RecordDisplay(), stop or threading.Event()
    ports = [port] if isinstance(port, str) else list(dict.fromkeys(port or ()))
    given = [parse_step(text) for text in ([steps] if isinstance(steps, str) else steps)]
    subject = subject and check_name(subject)
    _check_options(bool(given) or manual, len(ports), ready, pings, test)
    if given or manual:
        _check_keyboard(given, manual, display)
    _check_output(output)
    with ExitStack() as stack:
        links = [stack.enter_context(connect(each)) for each in ports or [choose_port(None)]]
        if pings:
            check_shoes(links[0])
            with display.active():
                return RecordResult(pings=record_pings(links[0], pings, output, stop))
        nodes = [(link, link.status()) for link in links]
        sites = [status["site"] for _, status in nodes]
        if any(site in ARM_SITES for site in sites):
            if test:
                raise OptionError(f"Anchors take no {option('test')}.")
            guide = Guide(arm_steps(given), ready, manual)
            return RecordResult(survey=record_anchors(nodes, guide, output, subject, display, stop))
        protocol = PROTOCOLS[test] if test else None
        if protocol:
            given = _test_steps(protocol, links[0].port, sites, display.has_keyboard)
        only_shoes = len(sites) == 1 and is_shoes(sites[0])
        guide = Guide(given or (_SHOE_STEPS if only_shoes else _GAIT_STEPS), ready, manual)
        _check_keyboard(guide.steps, manual, display)
        if len(nodes) > 1:
            written = record_nodes(nodes, guide, output, subject, protocol, display, stop)
        else:
            recording = record_node(*nodes[0], guide, output, subject, protocol, display, stop)
            written = {output: recording}
        return RecordResult(written)


def _check_options(
    own_steps: bool, port_count: int, ready: float, pings: int | None, test: str | None
) -> None:
    if not 0 <= ready < math.inf:
        raise OptionError(f"{option('ready', ready)}: give the seconds, 0 or more.")
    if pings is not None and pings < 1:
        raise OptionError(f"{option('pings', pings)}: give 1 or more.")
    if test and test not in PROTOCOLS:
        raise OptionError(f"{option('test', test)}: choose {' or '.join(PROTOCOLS)}.")
    if pings and own_steps:
        raise OptionError(f"{option('pings')} takes no steps and no {option('manual')}.")
    if test and (own_steps or pings):
        raise OptionError(
            f"{option('test')} takes no steps, no {option('manual')} and no {option('pings')}."
        )
    if pings and port_count > 1:
        raise OptionError(f"{option('pings')} takes one {option('port')}.")


def _check_keyboard(steps: Sequence[Step], manual: bool, display: RecordDisplay) -> None:
    # The last step needs no key, as stopping ends it.
    needs_keys = manual or any(step.seconds == math.inf for step in steps[:-1])
    if needs_keys and not display.has_keyboard:
        raise OptionError("Keys need a terminal. Give each step its time, as in walk:30.")


def _check_output(output: Path) -> None:
    if output.exists():
        raise OnbodyError(f"{output}: this exists, and a capture replaces nothing. Name another.")
    folder = next(each for each in output.absolute().parents if each.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise OnbodyError(f"{output}: it cannot be written there. Choose another folder.")


def _test_steps(test: ClinicTest, port: str, sites: list[str], has_keyboard: bool) -> list[Step]:
    if not any(map(test.suits, sites)):
        raise OnbodyError(
            f"{port}: this node is for the {sites[0]}, and {test.title} needs "
            f"{test.needs}. Flash it with that {option('site')}."
        )
    seconds = math.inf if has_keyboard else test.keyless_s
    return [Step(label, seconds, wording) for label, wording in test.orders(sites)]
