"""Train a small masked language model, and give the CER of `ocr` with each kind of `--lm`.

The model and the four readings stay in `--out`, and a model that is there is not trained again.
"""

import argparse
import subprocess
import time
from collections import Counter
from pathlib import Path

import numpy as np
import torch
import transformers

from benchmarks.timing import COMMAND
from glyphmill import api
from glyphmill.job.inventory import list_works
from glyphmill.job.settings import Reading
from glyphmill.pipeline.texts import open_texts
from glyphmill.store.cache import Cache
from train.cores import sharing_cores
from train.devices import half_precision
from train.loop import optimise

SPECIAL = ["[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]"]
UNKNOWN, MASK = SPECIAL.index("[UNK]"), SPECIAL.index("[MASK]")
CHARACTERS, WINDOW, BATCH, HIDDEN = 4000, 24, 64, 0.22


def read_text(folder: Path, cache: Cache) -> list[str]:
    library = open_texts(list_works([folder]), Reading(), cache).library
    return [glyph for work in library.works for glyph in library.glyphs(work.start, work.end)]


def small_model(tokens: int) -> "transformers.MobileBertForMaskedLM":
    """MobileBERT is handed each token's neighbours. A plain BERT would take hours to find them."""
    configuration = transformers.MobileBertConfig(
        vocab_size=tokens,
        embedding_size=64,
        hidden_size=128,
        intermediate_size=128,
        num_hidden_layers=1,
        num_attention_heads=2,
        num_feedforward_networks=1,
        max_position_embeddings=WINDOW + 4,
        initializer_range=0.1,
        use_bottleneck=False,
        normalization_type="layer_norm",
        attention_probs_dropout_prob=0,
    )
    return transformers.MobileBertForMaskedLM(configuration)


@sharing_cores()
def train(texts: list[list[str]], steps: int, folder: Path) -> None:
    """Each of the texts is drawn from equally often, whatever its length."""
    shares: Counter[str] = Counter()
    for text in texts:
        shares.update({char: count / len(text) for char, count in Counter(text).items()})
    tokens = [*SPECIAL, *(char for char, _ in shares.most_common(CHARACTERS))]
    vocabulary = {token: number for number, token in enumerate(tokens)}
    coded = [np.array([vocabulary.get(char, UNKNOWN) for char in text]) for text in texts]
    torch.manual_seed(0)
    model = small_model(len(tokens))

    def loss(rng: np.random.Generator) -> torch.Tensor:
        drawn = [coded[number] for number in rng.integers(len(coded), size=BATCH)]
        windows = [text[rng.integers(len(text) - WINDOW) :][:WINDOW] for text in drawn]
        text = torch.from_numpy(np.stack(windows))
        hidden = torch.rand(text.shape) < HIDDEN
        with half_precision(torch.device("cpu")):
            states = model.mobilebert(input_ids=text.masked_fill(hidden, MASK)).last_hidden_state
            logits = model.cls(states[hidden])
        return torch.nn.functional.cross_entropy(logits.float(), text[hidden])

    checkpoint = folder.with_name(f"checkpoint-{steps}.npz")
    optimise(model, loss, steps=steps, rate=3e-3, seed=0, name="Training", checkpoint=checkpoint)
    transformers.BertTokenizer(vocab=vocabulary).save_pretrained(folder)
    model.save_pretrained(folder)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--scans", type=Path, required=True, help="pages that the texts do not hold")
    add("--truth", type=Path, required=True, help="for those pages, as `evaluate` takes it")
    add("--texts", type=Path, action="append", required=True, help="for both language models")
    add("--model", type=Path, help="a style model")
    add("--steps", type=int, default=3000)
    add("--out", type=Path, required=True)
    args = parser.parse_args()
    masked = args.out / "masked"
    if not (masked / "model.safetensors").exists():
        start = time.process_time()
        train([read_text(folder, Cache(args.out)) for folder in args.texts], args.steps, masked)
        print(f"Trained in {time.process_time() - start:.0f} s of CPU")
    kinds = {"none": [], "n-grams": args.texts, "masked": [masked], "both": [*args.texts, masked]}
    for kind, folders in kinds.items():
        result = args.out / f"{kind}.tsv"
        words = ["ocr", args.scans, "--out", result, *(["--model", args.model] * bool(args.model))]
        words += [word for folder in folders for word in ("--lm", folder)]
        said = subprocess.run([*COMMAND, *words], check=True, stdout=subprocess.PIPE, text=True)
        weights = [line for line in said.stdout.splitlines() if line.startswith("Language")]
        (figures,) = api.evaluate(args.truth, [result]).values()
        print(f"{kind:<8} CER {figures['cer']:.4f}", *weights, flush=True)


if __name__ == "__main__":
    main()
