"""The work of `train`."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from onbody.atomic import check_output, write_atomically
from onbody.errors import OnbodyError, OptionError, check_choice, option
from onbody.models.loading import ModelFile, is_locator
from onbody.models.standard import named_model, standard_models
from onbody.models.tuning import Tuning
from onbody.recordings.hints import Hints
from onbody.recordings.recording import Input, name_of
from onbody.reporting.plotting import check_picture
from onbody.reporting.template_chart import draw_templates
from onbody.sites import family
from onbody.tasks.training_options import (
    ACTIVITY_NODES,
    MULTI_SITE_TASKS,
    copies_for,
    is_multi_site,
)
from onbody.training import train as trainer
from onbody.training.account import summarise_model
from onbody.training.selection import labelled_recordings
from onbody_core.model import MAGIC, read_model

_log = logging.getLogger("onbody")


@dataclass(frozen=True)
class TrainedModel:
    """A file that `train` wrote, which can stand wherever a path can.

    `summary` says in words what it holds. `picture` is the drawing of its templates, if it has any.
    """

    path: Path
    summary: str
    picture: Path | None = None

    def __fspath__(self) -> str:
        return str(self.path)


def train(
    inputs: Sequence[Input],
    output: Path,
    hints: Hints,
    tuning: Tuning,
    *,
    site: str | None = None,
    method: str | None = None,
    copies: int | None = None,
    from_: str | None = None,
    labels: Sequence[Path] = (),
    note: str = "",
    task: Sequence[str] = (),
    picture: Path | None = None,
    nodes: int | None = None,
) -> TrainedModel:
    """Learn a model, a locator or rules from labelled recordings, and write it to `output`."""
    for each in task:
        check_choice("task", each, ("gait", "movements", "falls", *MULTI_SITE_TASKS))
    if is_multi_site(task, nodes, (site, method, copies, from_, picture, task[1:]), tuning):
        if task[0] == "activity":
            return _train_rules(inputs, output, hints, labels, note, nodes or ACTIVITY_NODES)
        return _train_locator(inputs, output, hints, labels, note)
    copies = copies_for(method, copies)
    if from_ and (method or "falls" in task):
        raise OptionError(f"{option('from_')} keeps its model's method and its fall rule.")
    check_output(output, MAGIC, "a model")
    picture = picture or output.parent / f"{output.stem}.templates.svg"
    check_picture(picture)
    if picture.resolve() == output.resolve():
        raise OptionError("The model and its picture need different names.")
    base = named_model(from_) if from_ else None
    usual = base.model.site if base else None
    recordings, site = labelled_recordings(
        inputs, site, labels, usual, hints, list(task) == ["falls"]
    )
    if usual and family(usual) != family(site):
        raise OnbodyError(
            f"{option('from_', from_)}: this model is for the {usual}, but the recordings are from "
            f"the {site}. Start from a model for the {site}."
        )
    if base:
        data = trainer.train_from(base, recordings, note, task)
    else:
        tasks = task or trainer.tasks_in(recordings)
        data = trainer.train(recordings, site, copies, note, tasks, tuning.rule)
    made = tuning.apply(ModelFile(data, read_model(data)))
    write_atomically(output, made.data)
    if has_templates := bool(made.model.bank or made.model.movements):
        draw_templates(picture, made.data, made.model)
    if not (base or task) and (standard := standard_models().get(family(site))):
        if lacks := [name for name in standard.model.tasks() if name not in made.model.tasks()]:
            advice = f"The standard {family(site)} model does, and counts steps."
            if standard.model.bank or made.model.movements:  # Nothing else can be added to one.
                advice = f"With {option('from_', site)} it would."
            _log.info("It finds no %s. %s", " or ".join(lacks), advice)
    summary = "\n".join(summarise_model(made, recordings))
    return TrainedModel(output, summary, picture if has_templates else None)


def _train_rules(
    inputs: Sequence[Input],
    output: Path,
    hints: Hints,
    labels: Sequence[Path],
    note: str,
    nodes: int,
) -> TrainedModel:
    from onbody.analysis.activity.io import MAGIC as RULES_MAGIC
    from onbody.analysis.activity.io import encode_rules
    from onbody.analysis.activity.rules import ACTIVITIES
    from onbody.training.activity.examples import read_groups
    from onbody.training.activity.learn import learn_rules

    check_output(output, RULES_MAGIC, "a file of rules")
    learned = learn_rules(read_groups(inputs, labels, hints), nodes, note)
    write_atomically(output, encode_rules(learned))
    if lacking := set(ACTIVITIES) - {rule.activity for rule in learned.rules}:
        names = " or ".join(sorted(lacking))
        _log.info("There is no rule for %s: not labelled, or not told apart.", names)
    heading = f"rules for the {' and '.join(learned.upright)}. The first that holds counts."
    return TrainedModel(output, "\n".join([heading, *learned.lines]))


def _train_locator(
    inputs: Sequence[Input], output: Path, hints: Hints, labels: Sequence[Path], note: str
) -> TrainedModel:
    from onbody.analysis.placement.io import read_sited
    from onbody.training.placement.learn import build_training_set, train_locator

    check_output(output, lambda _: is_locator(output), "a locator")
    locator = train_locator(
        build_training_set(read_sited(inputs, labels, hints)), name_of(inputs[0]), note
    )
    write_atomically(output, locator.data)
    known = locator.info["trained_on"]
    return TrainedModel(
        output,
        f"a locator for the {', '.join(known['segments'])}, from {known['subjects']} wearers, "
        f"{'with' if locator.gyroscope_layers else 'without'} gyroscopes",
    )
