"""Train, extract again with the new models, and repeat while the dataset gains."""

from typing import TYPE_CHECKING, Any

from glyphmill.audit.summary import in_words
from glyphmill.pipeline.extract import fill_ledger
from glyphmill.pipeline.plan import Plan
from glyphmill.pipeline.publish import publish
from glyphmill.store.folder import RunFolder
from glyphmill.store.ledger import draft_ledger
from glyphmill.system.console import say
from glyphmill.system.executors import Executor
from glyphmill.training.styles import train_styles

if TYPE_CHECKING:
    from train.courses import Recipe

# A wrong label costs a round as much as this many right ones gain it.
WRONG_LABEL_COST = 10
# A gain below this share of the labels is not worth another training.
LEAST_GAIN = 0.002


def worth(summary: dict[str, Any]) -> float:
    """The labels expected to be right, less the cost of those expected to be wrong."""
    wrong = summary["labelled"] - summary["expected_right"]
    return summary["expected_right"] - WRONG_LABEL_COST * wrong


def gains(new: dict[str, Any], old: dict[str, Any]) -> bool:
    """Whether a round with the summary `new` is kept."""
    return worth(new) - worth(old) > LEAST_GAIN * old["labelled"]


def run_rounds(
    plan: Plan, run: RunFolder, executor: Executor, recipe: "Recipe", rounds: int
) -> None:
    """Go on from a finished first round. The stored models always come from the stored dataset."""
    summary = run.record()["counts"]
    history = [_entry(1, summary, summary)]
    shelves = plan.job.shelves
    read_before = {s.style for s in shelves} - {s.style for s in shelves if s.model}
    models = train_styles(run, recipe, detector=rounds > 1)
    for number in range(2, rounds + 1 if models else 0):
        again = plan.with_models({style: run.model(style) for style in models}, read_before)
        with draft_ledger(run) as draft:
            new = fill_ledger(again, run, executor, draft.ledger)
            history.append(_entry(number, new, summary) | {"kept": gains(new, summary)})
            if history[-1]["kept"]:
                draft.adopt()
        say(
            f"Round {number}: {new['labelled']:,} labels ({history[-1]['gain']:+,}),"
            f" {new['expected_right']:,.0f} expected to be right"
            f" ({new['expected_right'] - summary['expected_right']:+,.0f})"
        )
        if not history[-1]["kept"]:
            say(f"No gain, so round {number - 1}'s dataset and models stay.")
            break
        summary = publish(run, executor)
        say(in_words(summary))
        models = train_styles(run, recipe, detector=True, earlier=models)
    run.update(rounds=history)


def _entry(number: int, summary: dict[str, Any], before: dict[str, Any]) -> dict[str, Any]:
    figures = {name: summary[name] for name in ("labelled", "expected_right")}
    return {
        "round": number,
        **figures,
        "gain": summary["labelled"] - before["labelled"],
        "kept": True,
    }
