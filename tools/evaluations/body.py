"""The body task's accuracy on dsads, and the picture of its activities."""

from pathlib import Path
from typing import Any

from piezosense import tasks
from piezosense.data.dataset import Dataset
from piezosense.data.importers.dsads import PAPER_LABELS
from piezosense.learning.evaluation import Evaluation
from piezosense.report.components_plot import plot_components
from piezosense.tasks.body.components import principal_components
from piezosense.tasks.body.examples import body_examples
from piezosense.tasks.body.recogniser import Recogniser
from tools.evaluations.public_sets import public_set
from tools.tables import Rows

IMAGES = Path(__file__).parents[2] / "docs" / "images"
# No feature or setting was chosen with these two in view.
UNSEEN = ("p5", "p6")
_CONFIGURATIONS: dict[str, dict[str, Any]] = {
    "the default: extended features, linear": {},
    "extended features, MLP": {"classifier": "mlp"},
    "extended features, naive Bayes": {"classifier": "bayes"},
    "extended features, tree": {"classifier": "tree"},
    "the paper's features, MLP": {"features": "paper", "classifier": "mlp"},
    "the paper's features, naive Bayes": {"features": "paper", "classifier": "bayes"},
    "the paper's features, tree": {"features": "paper"},
    "the default, with 3.6 s windows": {"window_s": 3.6},
}


def paper_activities(dataset: Dataset) -> Dataset:
    return dataset.where(lambda entry: entry.label in PAPER_LABELS)


def split_people(dataset: Dataset) -> tuple[Dataset, Dataset]:
    """The people that the design was chosen on, and the rest."""
    return (
        dataset.where(lambda entry: entry.subject not in UNSEEN),
        dataset.where(lambda entry: entry.subject in UNSEEN),
    )


def configurations() -> Rows:
    everything, beam = public_set("dsads"), paper_activities(public_set("dsads", "beam"))
    fourteen = paper_activities(everything)
    plot_components(principal_components(fourteen), IMAGES / "body-pca.png", fourteen.origin)
    yield "Configuration", "Activities", "Origin", "Balanced accuracy"
    for name, dataset, options in (
        *((name, fourteen, options) for name, options in _CONFIGURATIONS.items()),
        ("the default", everything, {}),
        ("harvesters alone, 25 Hz", beam, {"sensors": "harvester"}),
        ("hybrid: three axes and a harvester", beam, {"sensors": "hybrid"}),
    ):
        result = tasks.cross_validate(dataset, "body", **options)
        yield name, len(result.labels), result.origin, result.balanced_accuracy


def missing_nodes() -> Rows:
    known, unseen = split_people(paper_activities(public_set("dsads")))
    model = tasks.train(known, "body")
    recogniser, scores = Recogniser.of_model(model), {}
    examples = body_examples(unseen, recogniser.layout)
    sites = [site.name.removeprefix("right_") for site in recogniser.layout.sites]
    for nodes in (choice.nodes for choice in recogniser.choices):
        labels = [model.labels[n] for n in recogniser.classify(examples.values[:, 0], nodes)]
        heard = ", ".join(site for rank, site in enumerate(sites) if nodes >> rank & 1)
        scores[heard] = Evaluation.of_labels(examples.label, labels, "", "").balanced_accuracy
    yield "Nodes heard", *scores
    yield "Balanced accuracy", *scores.values()
