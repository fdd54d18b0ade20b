"""Open ONNX networks on the chosen device."""

from dataclasses import dataclass
from pathlib import Path

import onnxruntime

from extractor.errors import SetupError

ALIASES = {"mps": "coreml", "directml": "dml", "gpu": "cuda"}


@dataclass(frozen=True)
class Runtime:
    device: str = "cpu"
    # Pages are read in parallel, so a second thread in one network would take another page's core.
    threads: int = 1

    @property
    def is_cpu(self) -> bool:
        return self.providers()[0][0] == "CPUExecutionProvider"

    def providers(self) -> list[tuple[str, dict[str, str]]]:
        name, _, index = self.device.lower().partition(":")
        available = {
            provider.removesuffix("ExecutionProvider").lower(): provider
            for provider in onnxruntime.get_available_providers()
            if provider != "AzureExecutionProvider"
        }
        provider = available.get(ALIASES.get(name, name))
        if provider is None:
            raise SetupError(
                f"--device {self.device}: this onnxruntime offers {', '.join(available)}"
                " (for cuda, install onnxruntime-gpu in place of onnxruntime)"
            )
        return [(provider, {"device_id": index} if index and name != "cpu" else {})]

    def open(self, network: Path | bytes) -> onnxruntime.InferenceSession:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = self.threads
        options.inter_op_num_threads = 1
        options.log_severity_level = 4
        # Every page has another shape, and a memory plan would be kept for each.
        options.enable_mem_pattern = False
        return onnxruntime.InferenceSession(network, options, providers=self.providers())
