"""What holds for every global method in the registry, on any histogram and with any parameters."""

import numpy as np
import pytest

from lumalift.pipeline.config.describe import alternatives, inlined_schema
from lumalift.stages.catalog import stage_types
from lumalift.stages.params import HistogramParams

CURVES = {name: entry for name, entry in stage_types().items() if entry.curve}
NEEDS = {"match": {"histogram": [1, 0, 4, 2]}}


def histograms(rng):
    for bins in (2, 8, 220, 256, 766):
        yield np.zeros(bins)
        yield np.ones(bins)
        for levels in ([0], [-1], [bins // 2], [0, 1], [-2, -1], [0, -1]):
            counts = np.zeros(bins)
            counts[levels] = 10 ** rng.uniform(-0.6, 8, len(levels))
            yield counts
        for filled in (0.02, 0.3, 1):
            yield rng.integers(1, 5, bins) * (rng.random(bins) < filled).astype(float)
            yield 10 ** rng.uniform(-0.6, 8, bins) * (rng.random(bins) < filled)


def drawn(schema, rng):
    """A value that the schema allows, often at its limits."""
    schema = alternatives(schema)[0]
    if "enum" in schema:
        return str(rng.choice(schema["enum"]))
    if schema["type"] == "array":
        items = schema.get("prefixItems") or [schema["items"]] * rng.integers(1, 5)
        return sorted(drawn(item, rng) for item in items)
    if schema["type"] not in ("integer", "number"):
        return schema.get("default")
    low = schema.get("minimum", schema.get("exclusiveMinimum", 0) + 1e-6)
    value = low + (schema.get("maximum", 100) - low) * rng.choice([0, 1, rng.random(), rng.random() ** 6])
    return round(value) if schema["type"] == "integer" else float(value)


def settings(entry, rng):
    """The defaults, then random values; those that break a rule between parameters are passed over."""
    needs = NEEDS.get(entry.name, {})
    yield entry.params(**needs)
    fields = inlined_schema(entry.params)["properties"]
    for _ in range(16):
        values = {key: drawn(field, rng) for key, field in fields.items() if rng.random() < 0.5}
        try:
            yield entry.params(**needs | values)
        except ValueError:
            continue


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", CURVES)
def test_curves_are_finite_in_range_and_non_decreasing(name):
    rng = np.random.default_rng(0)
    tried = list(settings(CURVES[name], rng))
    assert len(tried) > 4
    for params in tried:
        for counts in histograms(rng):
            counts.flags.writeable = False
            curve = CURVES[name].curve(counts, params)
            assert curve.shape == counts.shape
            assert np.isfinite(curve).all(), params
            assert 0 <= curve.min() <= curve.max() <= 1 + 1e-9, params
            rises = np.diff(curve) * (len(curve) - 1)
            assert rises.min() >= -1e-9, params
            if getattr(params, "max_slope", None) is not None and np.count_nonzero(counts) > 1:
                assert rises.max() <= params.max_slope + 1e-6, params


@pytest.mark.parametrize(
    "name", [name for name in CURVES if issubclass(CURVES[name].params, HistogramParams)]
)
@pytest.mark.parametrize("pixels", [0, 500])
def test_a_blank_picture_is_left_alone(name, pixels):
    curve = CURVES[name].curve(pixels * np.eye(256)[40], CURVES[name].params(**NEEDS.get(name, {})))
    assert curve == pytest.approx(np.linspace(0, 1, 256))
