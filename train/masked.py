"""Run a masked language model from a local Hugging Face folder. It is here because it needs torch."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch

from extractor.errors import SetupError
from train.cores import sleeping_threads

# Tokens read at once. Time grows with their square, and characters further off say little.
LONGEST_WINDOW = 128
# The first and last tokens, and the two positions that RoBERTa keeps for itself.
RESERVED_POSITIONS = 4
# Nothing is fetched, and no code of the folder's is run.
OWN_FILES_ONLY: dict[str, Any] = {"local_files_only": True, "trust_remote_code": False}


class MaskedNetwork:
    """Implements `glyphmill.ocr.masked.Network`."""

    def __init__(self, folder: Path, device: torch.device) -> None:
        os.environ.setdefault("HF_HUB_DISABLE_TELEMETRY", "1")
        import transformers

        transformers.logging.set_verbosity_error()
        transformers.logging.disable_progress_bar()
        # Only an absolute path is sure never to be taken for a name on the hub.
        place = str(folder.absolute())
        try:
            model, loading = transformers.AutoModelForMaskedLM.from_pretrained(
                place,
                **OWN_FILES_ONLY,
                weights_only=True,
                # The folder's own choice of attention could name a kernel to download.
                attn_implementation="eager",
                dtype=torch.float32,
                output_loading_info=True,
            )
            tokenizer = transformers.AutoTokenizer.from_pretrained(place, **OWN_FILES_ONLY)
        except Exception as error:
            # Each kind of file has its own reader, and each of those its own errors.
            raise SetupError(f"{folder}: {_cause(error)}") from error
        if missing := sorted(loading["missing_keys"]):
            raise SetupError(f"{folder}: not a masked language model: it lacks {missing[0]}")
        if tokenizer.mask_token_id is None or tokenizer.unk_token_id is None:
            raise SetupError(f"{folder}: its tokenizer has no mask token, or none for the unknown")
        self._model, self._device = model.eval().to(device), device
        size = model.get_input_embeddings().num_embeddings
        self.vocabulary = {
            t: number for t, number in tokenizer.get_vocab().items() if number < size
        }
        self.mask: int = tokenizer.mask_token_id
        self.unknown: int = tokenizer.unk_token_id
        self._first = [] if tokenizer.cls_token_id is None else [tokenizer.cls_token_id]
        self._last = [] if tokenizer.sep_token_id is None else [tokenizer.sep_token_id]
        positions = getattr(model.config, "max_position_embeddings", None) or LONGEST_WINDOW
        self.window: int = max(1, min(LONGEST_WINDOW, positions - RESERVED_POSITIONS))

    # Pages are being read on every core meanwhile.
    @sleeping_threads()
    @torch.no_grad()
    def fill(self, tokens: Sequence[int]) -> np.ndarray:
        """Log probabilities (masks, size of the vocabulary), for at most `window` tokens."""
        given = torch.tensor([[*self._first, *tokens, *self._last]], device=self._device)
        logits = self._model(input_ids=given).logits[given == self.mask]
        return logits.log_softmax(dim=1).cpu().numpy()


def _cause(error: Exception) -> str:
    if "trust_remote_code" in str(error):
        return "this model needs code from its own folder, which glyphmill does not run"
    first_line = str(error).strip().partition("\n")[0][:200]
    return f"not a masked language model that can be loaded ({first_line})"
