"""Where the demo's pages are, and what its run shows."""

from pathlib import Path

from align.variants import known_variants
from curate.reading import find_shards, stream_rows
from glyphmill.api import Run
from glyphmill.loaders.model import load_model
from glyphmill.store.folder import RunFolder

# Enough for the demo's few classes, in about half a minute.
EFFORT = 0.5


def manifest() -> Path:
    package = Path(__file__).parent.parent
    installed, checkout = package / "demo_data", package.parent / "data_manifests" / "demo"
    return (installed if installed.is_dir() else checkout) / "manifest.toml"


def explanation(run: Run) -> str:
    """The run's own figures, in words for someone who has not read the docs."""
    same, rows = known_variants().same, run.summary["rows"]
    kept = stream_rows(find_shards(RunFolder(run.path).dataset), ["label", "ocr"])
    misread = sum(not same(row["label"], row["ocr"]) for row in kept)
    lines = [
        "What this shows:",
        f"- Stock OCR (the baseline) misread {misread:,} of the {rows:,} glyphs that were kept.",
        "  They got their labels from their place in the transcription.",
    ]
    for difference in run.table("steady").head(1).to_dict("records"):
        lines += [
            f"- The transcription is of another edition. {difference['count']} times it has"
            f" {difference['transcribed']} where the print has {difference['printed']}.",
            "  Those glyphs were refused, not mislabelled. audit/steady.csv lists such differences.",
        ]
    for folder in run.path.glob("models/*"):
        if (scores := load_model(folder).scores)["rows"]:
            before, after = (
                round(scores["rows"] * (1 - scores[reader]["top1"]))
                for reader in ("baseline", "fused")
            )
            lines += [
                f"- Of {scores['rows']:,} glyphs that the new model was not trained on, stock OCR"
                f" misreads {before}.",
                f"  Fused with the model, as `glyphmill ocr --model` reads, it misreads {after}.",
            ]
    return "\n".join(lines)
