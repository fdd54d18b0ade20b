"""Swap 5% of a dataset's labels, half for look-alikes, and rank them: typicality against cleanlab.

Both see only the crops and the swapped labels. cleanlab gets five-fold out-of-sample probabilities
from two classifiers on the features that typicality uses, and its best score counts.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from cleanlab.rank import get_label_quality_scores
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import average_precision_score
from sklearn.model_selection import KFold
from sklearn.neighbors import KNeighborsClassifier
from threadpoolctl import threadpool_limits

from align.variants import known_variants
from curate.features import describe
from curate.likeness import EXEMPLARS, Crops, Likeness, Question
from curate.reading import decode_crop, find_shards, stream_rows
from curate.space import Spread, unit
from curate.typicality import typicality
from extractor.cells import to_cells

SWAPPED = 0.05


def swapped(cells: np.ndarray, labels: np.ndarray, names: np.ndarray) -> np.ndarray:
    """A look-alike is one of the three classes whose mean image is nearest, variants apart."""
    rng, same, noisy = np.random.default_rng(0), known_variants().same, labels.copy()
    means = np.array([cells[labels == label].mean(axis=0).ravel() for label in range(len(names))])
    means = unit(means - means.mean(axis=0))
    for turn, row in enumerate(
        rng.choice(len(labels), round(SWAPPED * len(labels)), replace=False)
    ):
        offered = (
            np.argsort(-means @ means[labels[row]])[:12] if turn % 2 else rng.choice(labels, 12)
        )
        noisy[row] = rng.choice([c for c in offered if not same(names[c], names[labels[row]])][:3])
    return noisy


def ours(features: np.ndarray, labels: np.ndarray) -> np.ndarray:
    members = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    likeness = Likeness.fitted(Spread.of(features[rows[:EXEMPLARS]] for rows in members))
    scores = np.zeros(len(labels))
    for index, rows in enumerate(members):
        exemplars, crops = (Crops(some, features[some]) for some in (rows[:EXEMPLARS], rows))
        (answer,) = likeness.answers([Question([index], crops, exemplars)])
        # The reader's opinion is withheld, as cleanlab does not have it.
        scores[rows] = typicality(answer.comparison, np.ones(len(rows)))
    return scores


def theirs(
    features: np.ndarray, labels: np.ndarray, classes: int
) -> Iterator[tuple[str, np.ndarray]]:
    points = PCA(160, whiten=True, random_state=0).fit_transform(features.astype(np.float32))
    for model in (LinearDiscriminantAnalysis(), KNeighborsClassifier(10, metric="cosine")):
        probabilities = np.zeros((len(labels), classes))
        for train, test in KFold(5).split(points):
            model.fit(points[train], labels[train])
            probabilities[np.ix_(test, model.classes_)] = model.predict_proba(points[test])
        for method in ("self_confidence", "normalized_margin", "confidence_weighted_entropy"):
            scores = get_label_quality_scores(labels, probabilities.clip(0, 1), method=method)
            yield f"cleanlab, {type(model).__name__}, {method}", scores


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dataset", type=Path, help="RUN/dataset")
    shards = find_shards(parser.parse_args().dataset)
    rows = sorted(stream_rows(shards, ["id", "image", "label"]), key=lambda row: row["id"])
    cells = to_cells([decode_crop(row["image"]["bytes"]) for row in rows])
    features = np.concatenate(
        [describe(part) for part in np.array_split(cells, len(cells) // 500 + 1)]
    )
    names, labels = np.unique([row["label"] for row in rows], return_inverse=True)
    noisy = swapped(cells, labels, names)
    print(f"{len(rows):,} crops, {(noisy != labels).sum():,} swapped. Average precision:")
    with threadpool_limits(1):
        print(f"{average_precision_score(noisy != labels, -ours(features, noisy)):.3f}  typicality")
    for name, scores in theirs(features, noisy, len(names)):
        print(f"{average_precision_score(noisy != labels, -scores):.3f}  {name}", flush=True)


if __name__ == "__main__":
    main()
