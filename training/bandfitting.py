"""Fits the rule that separates the `bandpower` states."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from ..arrays import Doubles, Floats
from ..detectors.jit import kernel
from ..detectors.methods.bandpower import KNOWN_STEPS, MEASURES, without_size
from ..models.bandrule import BAND_INPUTS, PRE_ICTAL_S, BandRule
from .examples import Example
from .networks import Tensor, keras, pool_channels, tf
from .recipe import BAND_CALIBRATION, PRE_ICTAL_THRESHOLD
from .training_set import NOISE, noise_examples

SETTLING_S = 20.0
"""The 10 s window still holds a seizure after its end, so these steps teach neither state."""
QUIET_WEIGHT = 4.0
KNOWN_SHARE = 0.65
OWN_BASELINE_SHARE = 0.3
_UNITS = 32
_CHANNELS = 6
_ROWS = 80_000
_BATCH = 512


def pre_ictal_spans(example: Example) -> list[tuple[float, float]]:
    return [(start_s - PRE_ICTAL_S[0], start_s - PRE_ICTAL_S[1]) for start_s, _ in example.seizures_s]


@kernel("void(f4[:, :, ::1], f8[::1])", reorder=True, allocates=True)
def _without_sizes(inputs: Floats, known: Doubles) -> None:
    for step in range(len(inputs)):
        for channel in range(inputs.shape[1]):
            without_size(inputs[step, channel], known[step])


def _with_baselines(inputs: Floats, baselines: Floats, rng: np.random.Generator) -> Floats:
    """Most excerpts begin with their seizure, so a baseline is lent or withheld, whatever the label."""
    if len(baselines):
        lent = rng.random(len(inputs)) > OWN_BASELINE_SHARE
        inputs[lent, :, MEASURES:] = inputs[lent, :, :MEASURES] - rng.choice(baselines, lent.sum())
    _without_sizes(inputs, np.minimum(rng.uniform(0, 6, len(inputs)), 1) * (rng.random(len(inputs)) < KNOWN_SHARE))
    return inputs


def _draw_rows(examples: Sequence[Example], rng: np.random.Generator) -> tuple[Tensor, Tensor, Tensor]:
    """Steps, with a few channels each. Returns inputs, usable flags, and for each state a target or -1 to skip it."""
    candidates = []
    baselines: dict[tuple[str, tuple[str, ...]], list[Floats]] = defaultdict(list)
    for example in examples:
        ictal = example.ictal
        settling = example.within([(end_s, end_s + SETTLING_S) for _, end_s in example.seizures_s])
        judged = np.isfinite(example.band_inputs[:, 0, 0]) & example.usable.any(axis=1) & (example.weight > 0)
        settled = np.flatnonzero(example.usable.all(axis=1) & ~np.logical_or.accumulate(ictal))[KNOWN_STEPS[0] :: 20]
        quiet = example.band_inputs[settled]
        baselines[example.person, example.channels].append(quiet[..., :MEASURES] - quiet[..., MEASURES:])
        for is_ictal, flags in ((True, judged & ictal), (False, judged & ~ictal & ~settling)):
            if flags.any():
                candidates.append((example, is_ictal, np.flatnonzero(flags)))
    of_person: Counter[tuple[str, bool]] = Counter()
    for example, is_ictal, steps in candidates:
        of_person[example.person, is_ictal] += len(steps)
    patients = {person for person, is_ictal in of_person if is_ictal}
    groups = np.array(
        [
            2 if is_ictal else 3 if example.dataset == NOISE else example.person in patients
            for example, is_ictal, _ in candidates
        ]
    )
    shares = np.array([len(steps) / of_person[example.person, kind] ** 0.5 for example, kind, steps in candidates])
    shares /= np.bincount(groups, shares)[groups]
    shares[groups == 3] *= 0.25

    inputs, usable, targets = [], [], []
    for (example, is_ictal, steps), count in zip(
        candidates, rng.multinomial(_ROWS, shares / shares.sum()), strict=True
    ):
        picked = rng.choice(steps, count)
        channels = rng.integers(len(example.channels), size=(count, _CHANNELS))
        pair_only = (rng.random((count, 1)) < 0.4) & (np.arange(_CHANNELS) >= 2)
        rows = _with_baselines(
            example.band_inputs[picked], np.concatenate(baselines[example.person, example.channels]), rng
        )
        inputs.append(rows[np.arange(count)[:, None], channels])
        usable.append(example.usable[picked[:, None], channels] & ~pair_only)
        # Pre-ictal is learnt only within recordings that have it, or it would be learnt as "this kind of recording".
        pre_ictal = example.within(pre_ictal_spans(example))
        rising = pre_ictal[picked] if pre_ictal.any() and not is_ictal else np.full(count, -1)
        targets.append(np.column_stack([np.full(count, is_ictal), rising]))
    return np.concatenate(inputs), np.concatenate(usable).astype(np.float32), np.concatenate(targets).astype(np.float32)


def fit_band_rule(examples: Sequence[Example], seed: int, steps: int = 2000) -> BandRule:
    rng = np.random.default_rng(seed)
    keras.utils.set_random_seed(seed)
    inputs, usable, targets = _draw_rows([*examples, *noise_examples(rng)], rng)
    mean, spread = inputs.mean(axis=(0, 1)), inputs.std(axis=(0, 1)) + 1e-3
    layers = keras.Sequential(
        [keras.Input((None, BAND_INPUTS)), keras.layers.Dense(_UNITS, "relu"), keras.layers.Dense(2)]
    )
    optimizer = keras.optimizers.AdamW(keras.optimizers.schedules.CosineDecay(1e-2, steps), weight_decay=0.05)
    optimizer.build(layers.trainable_variables)

    def learn(rows: Tensor, mask: Tensor, wanted: Tensor) -> None:
        with tf.GradientTape() as tape:
            logits = pool_channels(layers(rows), mask[..., None], 1)
            counted = tf.cast(wanted >= 0, tf.float32) * tf.reduce_max(mask, 1, keepdims=True)
            cost = tf.where((wanted == 0) & (np.arange(2) == 0), QUIET_WEIGHT, 1.0)
            loss = tf.reduce_mean(
                tf.nn.sigmoid_cross_entropy_with_logits(tf.maximum(wanted, 0), logits) * counted * cost
            )
        optimizer.apply(tape.gradient(loss, layers.trainable_variables), layers.trainable_variables)

    compiled = tf.function(learn, jit_compile=True, autograph=False)
    for _ in range(steps):
        picked = rng.integers(len(inputs), size=_BATCH)
        rows = inputs[picked]
        compiled(((rows - mean) / spread).astype(np.float32), usable[picked], targets[picked])

    hidden, hidden_bias, output, output_bias = (np.asarray(array, np.float64) for array in layers.get_weights())
    hidden /= spread[:, None]
    return BandRule(
        hidden_rows=np.column_stack([hidden.T, hidden_bias - mean @ hidden]).round(6).tolist(),
        output_rows=np.column_stack([output.T, output_bias]).round(6).tolist(),
        calibration=BAND_CALIBRATION,
        pre_ictal_threshold=PRE_ICTAL_THRESHOLD,
        relative=True,
    )
