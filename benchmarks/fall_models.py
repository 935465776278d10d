"""Train the standard models' fall rules on every lab that may be used, or with people left out."""

from functools import cache

from build_cache import cached, digest, source_digest
from labs import recordings_of

from onbody.models.encode import fall_section
from onbody.simulation.day import generate_day
from onbody.training.falls.examples import collect
from onbody.training.falls.learn import fit_falls

# Sets of acted falls among other trials, then sets of daily life, sport and sleep with none.
TRIALS = {
    "waist": ("sisfall", "fallalld", "smartfall"),
    "thigh": ("mobifall",),
    "wrist": ("fallalld", "weda", "smartfall"),
}
NO_FALLS = {
    "waist": ("har70", "harth", "dsads"),
    "thigh": ("har70", "harth", "selfback", "dsads", "hugadb", "tug"),
    "wrist": ("selfback", "ichi14", "dsads", "barbell"),
}
_SOURCES = (
    "shared/onbody_core/falls_physical.py",
    "host/onbody/training/falls/examples.py",
    "host/onbody/training/augment.py",
)


def sets_of(site):
    return (*TRIALS.get(site, ()), *NO_FALLS.get(site, ()))


@cache
def lab(data, name, site):
    """Return a set's impacts, which take minutes to collect and seconds to learn from."""
    key = digest(source_digest(*_SOURCES))
    return cached(
        f"impacts/{name}-{site}-{key}", lambda: collect(recordings_of(data, name, site, False), 0)
    )


@cache
def _generated(site):
    """Return the falls of the demo and the virtual node. A thigh's are softer than real."""
    plans = {100 + i: [("walk", 6 + i / 17), "fall", ("lie", 4)] for i in range(40)}
    return collect([generate_day(plan, site, seed) for seed, plan in plans.items()], 0)


def falls_of(data, site, without_sets=(), without_subjects=()):
    """Return a site's fall section, by the recipe of the standard one."""
    names = [name for name in sets_of(site) if name not in without_sets]
    labs = [lab(data, name, site).without(without_subjects) for name in names]
    labs += [_generated(site)] if site == "thigh" else []
    return fall_section(fit_falls(labs, site, 0)) if labs else {}
