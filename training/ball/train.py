"""Trains the ball network on example files, and exports it as ONNX."""

import argparse
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from training.ball.examples import read_examples
from training.ball.quantise import quantise, read_weights
from tt3d.ball.detector import PATCH_PX
from tt3d.domain.arrays import Floats, Image, Ints

BATCH, BALL_SHARE = 128, 0.36
CHECKPOINT_STEPS = 1000
RATE, TUNING_RATE = 3e-3, 6e-4
"""The highest learning rate from random weights, and from a trained network."""
FILTER_RMS = 0.1
RANGE_PATCHES = 300
"""Of each set, to find the range of each layer."""
SHIFTED, RECOLOURED = 8, 6
"""One patch in so many."""
MOST_SHIFT_PX = 5
OUTPUT_SCALE = (2.0, 4.0, 4.0, 8.0, 8.0)
FRAME_MIX = ((0.0, 1.0, 0.0), (-2.0, 2.0, 0.0), (0.0, 2.0, -2.0))
"""The frame and its differences from both neighbours learn faster than the three frames."""


def _block(inputs: int, outputs: int, stride: int) -> nn.Module:
    convolution = nn.Conv2d(inputs, outputs, 3, stride, 1, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


class BallNet(nn.Module):
    """Patches (n, 3, side, side, 3) to (logit, dx, dy, length cos 2 angle, length sin 2 angle)."""

    def __init__(self) -> None:
        super().__init__()
        self.stem = nn.Parameter(torch.randn(16, 3, 3, 4, 4) * 0.1)
        self.body = nn.Sequential(
            nn.BatchNorm2d(16),
            nn.ReLU(inplace=True),
            _block(16, 32, 2),
            _block(32, 32, 1),
            _block(32, 64, 2),
            _block(64, 64, 1),
            _block(64, 64, 2),
            nn.Flatten(),
            nn.Linear(64 * (PATCH_PX // 16) ** 2, 128),
            nn.ReLU(inplace=True),
        )
        self.head = nn.Linear(128, 5)

    def forward(self, patches: Tensor) -> Tensor:
        # The runtime convolves with the channels last, so it drops the second permutation.
        pixels = patches.permute(0, 2, 3, 1, 4).reshape(-1, PATCH_PX, PATCH_PX, 9)
        return self.from_planes(pixels.permute(0, 3, 1, 2).float())

    def from_planes(self, planes: Tensor) -> Tensor:
        """From (n, 9, side, side), in 0 to 255."""
        mixed = torch.tensor(FRAME_MIX).T @ self.stem.reshape(16, 3, -1)
        features = self.body(functional.conv2d(planes, mixed.reshape(16, 9, 4, 4) / 255, stride=2))
        return self.head(features) * torch.tensor(OUTPUT_SCALE)

    @torch.no_grad()
    def start_from(self, path: Path, planes: Tensor) -> None:
        """Takes the weights of an exported network, so that it gives the same answers.

        The export folded each normalisation into its convolution. It is set up again from the
        spread of that convolution's output on the planes (n, 9, side, side).
        """
        weights = read_weights(path)
        norms = [one for one in self.modules() if isinstance(one, nn.BatchNorm2d)]
        convolutions = [None, *(one for one in self.modules() if isinstance(one, nn.Conv2d))]
        features = planes
        for convolution, norm, arrays in zip(convolutions, norms, weights, strict=False):
            weight, bias = map(torch.tensor, arrays)
            stride, padding = (convolution.stride, 1) if convolution else (2, 0)
            out = functional.conv2d(features, weight, None, stride, padding)
            features = functional.relu(out + bias[:, None, None])
            if convolution is None:
                unmix = torch.linalg.inv(torch.tensor(FRAME_MIX).T)
                weight = 255 * unmix @ weight.reshape(16, 3, -1)
            # Filters of one size move at one pace under Adam.
            gain = FILTER_RMS / weight.flatten(1).square().mean(1).sqrt().clamp(min=1e-6)
            target = convolution.weight if convolution else self.stem
            target.copy_((weight.flatten(1) * gain[:, None]).reshape(target.shape))
            variance, mean = torch.var_mean(out, (0, 2, 3))
            norm.running_mean, norm.running_var = mean * gain, variance * gain**2
            norm.weight.copy_((norm.running_var + norm.eps).sqrt() / gain)
            norm.bias.copy_(mean + bias)
        dense = [one for one in self.modules() if isinstance(one, nn.Linear)]
        for layer, (weight, bias) in zip(dense, weights[len(norms) :], strict=True):
            layer.weight.copy_(torch.tensor(weight))
            layer.bias.copy_(torch.tensor(bias))


def _draw(labels: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Random rows of a set. Each set gives the same share of balls, so that no hall is suspect."""
    balls = rng.binomial(count, BALL_SHARE)
    kinds = ((labels[:, 0] == 1, balls), (labels[:, 0] == 0, count - balls))
    return np.concatenate([rng.choice(np.flatnonzero(is_kind), n) for is_kind, n in kinds])


def _augment(patches: Image, labels: Floats, rng: np.random.Generator) -> tuple[Tensor, Tensor]:
    """Mirrors, shifts, recolours and changes the exposure. Returns planes and the five targets."""
    # A score graphic stays put while the camera moves, so all of its patch seems to move.
    shift = rng.integers(-MOST_SHIFT_PX, MOST_SHIFT_PX + 1, 2)
    for frame, way in ((0, -1), (2, 1)):
        patches[::SHIFTED, frame] = np.roll(patches[::SHIFTED, frame], way * shift, (1, 2))
    patches[1::RECOLOURED] = patches[1::RECOLOURED][..., rng.permutation(3)]
    frames = torch.from_numpy(patches)
    order = (2, 1, 0) if rng.random() < 0.5 else (0, 1, 2)
    planes = torch.cat([frames[:, i] for i in order], dim=3)
    labels = labels.copy()
    for axis in (0, 1):
        if rng.random() < 0.5:
            planes = planes.flip(2 - axis)
            # The patch's own pixel lies half a pixel past its middle.
            labels[:, 1 + axis] = -1 - labels[:, 1 + axis]
            labels[:, 3 + axis] *= -1
    if rng.random() < 0.3:
        planes, labels = planes.transpose(1, 2).contiguous(), labels[:, [0, 2, 1, 4, 3]]
    length, angle = np.hypot(labels[:, 3], labels[:, 4]), np.arctan2(labels[:, 4], labels[:, 3])
    labels[:, 3], labels[:, 4] = length * np.cos(2 * angle), length * np.sin(2 * angle)
    gain = torch.from_numpy(rng.uniform(0.7, 1.2, (len(labels), 1, 1, 1))).float()
    return planes.float().mul_(gain).permute(0, 3, 1, 2), torch.from_numpy(labels)


def _losses(out: Tensor, targets: Tensor) -> Tensor:
    """Of the class, the place and the streak. A long streak's middle is harder, so counts less."""
    is_ball = functional.binary_cross_entropy_with_logits(out[:, 0], targets[:, 0])
    known = targets[:, 1].isfinite()
    error, length = out[known, 1:] - targets[known, 1:], targets[known, 3:].norm(dim=1)
    place, streak = (
        (((part**2).sum(dim=1) + 0.01).sqrt() / (1 + length / 8)).mean()
        for part in (error[:, :2], error[:, 2:])
    )
    return torch.stack([is_ball, place, streak])


def _export(net: BallNet, path: Path, batches: list[Image]) -> None:
    torch.onnx.export(
        net.eval(),
        (torch.zeros(2, 3, PATCH_PX, PATCH_PX, 3, dtype=torch.uint8),),
        path,
        input_names=["patches"],
        output_names=["ball"],
        dynamic_axes={"patches": {0: "n"}, "ball": {0: "n"}},
        dynamo=False,
    )
    quantise(path, batches)
    net.train()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("examples", type=Path, nargs="+", help="the first gives most of each batch")
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--steps", type=int, default=4000)
    parser.add_argument("--start", type=Path, help="an exported network (.onnx) to go on from")
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    torch.manual_seed(0)
    rng = np.random.default_rng(arguments.steps)
    sets = [read_examples(stem) for stem in arguments.examples]
    counts = [BATCH - BATCH // 4 * (len(sets) - 1)] + [BATCH // 4] * (len(sets) - 1)
    net = BallNet()
    net.body.to(memory_format=torch.channels_last)

    def batch() -> tuple[Tensor, Tensor]:
        rows = [_draw(s[1], n, rng) for s, n in zip(sets, counts, strict=True)]
        patches, labels = (
            np.concatenate([s[part][r] for s, r in zip(sets, rows, strict=True)]) for part in (0, 1)
        )
        return _augment(patches, labels, rng)

    if arguments.start:
        net.start_from(arguments.start, torch.cat([batch()[0] for _ in range(8)]))
    optimiser = torch.optim.AdamW(net.parameters(), weight_decay=0.05, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser,
        TUNING_RATE if arguments.start else RATE,
        total_steps=arguments.steps,
        pct_start=0.08,
    )
    total = torch.zeros(3)
    for step in range(1, arguments.steps + 1):
        planes, targets = batch()
        losses = _losses(net.from_planes(planes), targets)
        optimiser.zero_grad()
        (losses @ torch.tensor([1.0, 0.25, 0.12])).backward()
        optimiser.step()
        schedule.step()
        total += losses.detach()
        if step % CHECKPOINT_STEPS == 0 or step == arguments.steps:
            print(step, (total / CHECKPOINT_STEPS).numpy().round(3), flush=True)
            total.zero_()
            _export(net, arguments.out, [s[0][:: len(s[1]) // RANGE_PATCHES] for s in sets])


if __name__ == "__main__":
    main()
