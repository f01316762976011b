"""Trains a table segmenter for a set amount of CPU time and exports it.

python -m training.table.train DATA_DIR OUT_DIR [--network light] [--minutes 40] [--start ONNX]
"""

import argparse
import time
from pathlib import Path

import cv2
import numpy as np
import torch
from torch.nn import functional

from training.table.networks import NAMES, Segmenter, export, start_from
from training.table.pictures import Picture, training_sets
from training.table.samples import draw_sample

BATCH = 12
PEAK_RATE = 1.5e-3
NET_WEIGHT = 0.3
WARM_UP_SHARE = 0.02
CHECKPOINT_EVERY_S = 240.0
# Without these instructions, half precision is many times slower than full.
_HAS_BFLOAT16 = torch.cpu._is_avx512_bf16_supported()


def _loss(logits: torch.Tensor, labels: torch.Tensor) -> torch.Tensor:
    """Cross-entropy, and Dice for each picture so that small and thin tables count as much."""
    target, unknown = functional.avg_pool2d(labels / 255.0, 2).split(2, dim=1)
    known = 1 - unknown
    share = logits.sigmoid()
    apart = (known * (share - target) ** 2).sum((2, 3))
    dice = apart / ((known * (share**2 + target**2)).sum((2, 3)) + 20)
    entropy = functional.binary_cross_entropy_with_logits(logits, target, known, reduction="none")
    return (2 * entropy.mean((2, 3)) + dice).mean(0) @ torch.tensor([1.0, NET_WEIGHT])


def _optimiser(network: Segmenter) -> torch.optim.Optimizer:
    encoder = [one for one in network.net.encoder.parameters() if one.requires_grad]
    rest = [*network.net.decoder.parameters(), *network.net.segmentation_head.parameters()]
    # A pretrained encoder learns more slowly, to keep what it knows.
    groups = [
        {"params": encoder, "pace": 0.3 if network.frozen else 1},
        {"params": rest, "pace": 1},
    ]
    return torch.optim.AdamW(groups, weight_decay=0.02, fused=True)


def _batch(
    sets: dict[str, list[Picture]], size: int, rng: np.random.Generator
) -> list[torch.Tensor]:
    """Pictures and labels, each (size, channels, h, w)."""
    samples = [draw_sample(sets, rng) for _ in range(size)]
    parts = (torch.from_numpy(np.stack(part)) for part in zip(*samples, strict=True))
    return [part.float().permute(0, 3, 1, 2) for part in parts]


def train(data: Path, out: Path, name: str, budget_s: float, start: Path | None) -> None:
    """Leaves NAME.onnx and NAME.pt in `out`, renewed at every checkpoint.

    Training goes on from NAME.pt if that is there already, or else from the exported `start`.
    """
    torch.manual_seed(0)
    rng = np.random.default_rng(0)
    sets = training_sets(data)
    network = Segmenter(name).to(memory_format=torch.channels_last)
    if (out / f"{name}.pt").exists():
        network.load_state_dict(torch.load(out / f"{name}.pt"))
    elif start:
        start_from(network, start, _batch(sets, 4 * BATCH, rng)[0])
    optimiser = _optimiser(network)
    start_s = saved_s = time.process_time()
    losses: list[float] = []
    done = 0.0
    while done < 1:
        for group in optimiser.param_groups:
            ramp = min(done / WARM_UP_SHARE + 0.05, 1, 1.6 * (1 - done))
            group["lr"] = PEAK_RATE * group["pace"] * ramp
        losses.append(_step(network, optimiser, *_batch(sets, BATCH, rng)))
        done = (time.process_time() - start_s) / budget_s
        if done >= 1 or time.process_time() - saved_s > CHECKPOINT_EVERY_S:
            saved_s = time.process_time()
            torch.save(network.state_dict(), out / f"{name}.pt")
            export(network, out / f"{name}.onnx")
        if len(losses) % 50 == 0 or done >= 1:
            print(f"{done:.0%}: {len(losses) * BATCH} samples, loss {np.mean(losses[-50:]):.3f}")


def _step(
    network: Segmenter, optimiser: torch.optim.Optimizer, bgr: torch.Tensor, labels: torch.Tensor
) -> float:
    network.train()
    for module in network.frozen:
        module.eval()
    with torch.autocast("cpu", torch.bfloat16, enabled=_HAS_BFLOAT16):
        logits = network(bgr)
    loss = _loss(logits.float(), labels)
    optimiser.zero_grad()
    loss.backward()
    optimiser.step()
    return loss.item()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--network", choices=NAMES, default="light")
    parser.add_argument("--minutes", type=float, default=40, help="of CPU time, on one thread")
    parser.add_argument("--start", type=Path, help="an exported network to go on from")
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    arguments.out.mkdir(parents=True, exist_ok=True)
    train(arguments.data, arguments.out, arguments.network, arguments.minutes * 60, arguments.start)


if __name__ == "__main__":
    main()
