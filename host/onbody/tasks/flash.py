"""The work of `flash` and `unflash`."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from onbody.analysis.activity.io import load_rules
from onbody.errors import OptionError, check_choice, option
from onbody.models.standard import model_for_site
from onbody.models.tuning import Tuning
from onbody.nodes.install import flash as installer
from onbody.nodes.install import roles
from onbody.nodes.install.boards import board_named
from onbody.nodes.life import expected_life
from onbody.nodes.transport.link import warn_of_alarm
from onbody.nodes.transport.ports import choose_port
from onbody.sites import ARM_SITES, AUTO, SHOES, check_site, normalise_site
from onbody_core.protocol import NAME_PREFIX

_log = logging.getLogger("onbody")


@dataclass(frozen=True, kw_only=True)
class FlashedNode:
    """A node that is running. `bluetooth_port` is its name over the air, if its radio is on."""

    port: str
    node: str
    board: str
    sensor: str
    kernels: str
    site: str
    copied: int
    unchanged: int
    bluetooth_port: str | None


def _role(
    site: str, model: Path | None, locator: Path | None, rules: Path | None, tuning: Tuning
) -> roles.Role:
    if (name := normalise_site(site)) in (SHOES, *ARM_SITES):
        if model or locator or rules or tuning != Tuning():
            raise OptionError(f"{option('site', name)} has no model to choose or tune.")
        return roles.SHOE_ROLE if name == SHOES else roles.ARM_ROLE
    if name == AUTO:
        if rules or tuning.adapt:
            raise OptionError(
                f"{option('rules')} and {option('adapt')} need a {option('site')} that is known."
            )
        return roles.for_any_site(model, tuning, locator)
    chosen = tuning.apply(model_for_site(check_site(site), model, option("site")))
    role = roles.for_site(chosen, locator)
    return roles.with_features(role, name, load_rules(rules)) if rules else role


def flash(
    port: str | None,
    site: str,
    tuning: Tuning,
    *,
    may_replace: Callable[[str], bool],
    board: str | None = None,
    model: Path | None = None,
    drive: Path | None = None,
    bluetooth: bool | None = None,
    new_key: bool = False,
    locator: Path | None = None,
    rules: Path | None = None,
    clock_chip: str | None = None,
) -> FlashedNode:
    """Install the firmware, settings and model on a board, and check that it runs.

    `may_replace` is asked before a start-up file of the board's own is renamed.
    """
    role = _role(site, model, locator, rules, tuning)
    site = normalise_site(site)
    check_choice("clock_chip", clock_chip, ("ds3231", "pcf8523"))
    if clock_chip:
        if site in (SHOES, *ARM_SITES):
            raise OptionError(f"{option('site', site)} takes no {option('clock_chip')}.")
        role = replace(role, settings=role.settings | {"clock_chip": clock_chip})
    wanted = board_named(board) if board else None
    port = choose_port(port)
    done = installer.flash(port, site, role, wanted, may_replace, drive, bluetooth, new_key)
    status = done.status
    if site == AUTO:
        logs = "only falls, as if at the waist" if "falls" in status["tasks"] else "nothing"
        _log.info("Put it on and walk for ten seconds. Until then it logs %s.", logs)
    if status.get("adapted"):
        _log.info("It has adapted to a wearer. `onbody unadapt` undoes that.")
    if status.get("calibrated") is False:
        _log.info("Its ranger is not calibrated yet. Run `onbody calibrate`.")
    if fault := status.get("clock_fault"):
        _log.warning("%s: its clock chip gave no time, as %s", port, fault)
    if life := expected_life(status):
        _log.info("%s", life)
    warn_of_alarm(port, status)
    return FlashedNode(
        port=port,
        **{key: status[key] for key in ("node", "board", "sensor", "kernels")},
        site=site,
        copied=done.copied,
        unchanged=done.unchanged,
        bluetooth_port=NAME_PREFIX + status["node"] if done.bluetooth else None,
    )


def unflash(port: str | None) -> tuple[str, list[str]]:
    """Stop onbody from starting on a board. Return its port, and the files that were restored."""
    port = choose_port(port)
    return port, list(installer.unflash(port))
