import numpy as np
import pytest
import torch

import engine
from engine.codecs.methods.ntc import NtcArchitecture
from engine.training.mlp.ensemble import Batch, Ensemble
from engine.training.mlp.stack import _StackedEnsemble
from engine.training.rounding import noisy_round

CPU = torch.device("cpu")


def test_a_stack_has_the_gradients_of_its_separate_models():
    random = torch.Generator().manual_seed(0)
    models = [
        Ensemble(counts, 2, NtcArchitecture(inputs=2, latents=max(counts), hidden=(4,)), lam, CPU)
        for counts, lam in (([1], 0.5), ([1, 2], 8), ([2], 3))
    ]
    batch = Batch(*[torch.randn(2, 16, generator=random)] * 2)

    def gradient(model):
        cost = model.lam * model.distortion(model.unit(model.analyse(batch)), batch).sum()
        pieces = torch.autograd.grad(cost, list(model.parameters()), materialize_grads=True)
        return torch.cat([piece.flatten() for piece in pieces])

    stack = _StackedEnsemble(models)
    values = torch.nn.utils.parameters_to_vector(stack.parameters()).detach()
    places = [stack.places(model, first) for model, first in zip(models, (0, 1, 3), strict=True)]
    for model, place in zip(models, places, strict=True):
        values[place] = torch.randn(len(place), generator=random) / 3
        torch.nn.utils.vector_to_parameters(values[place], model.parameters())
    torch.nn.utils.vector_to_parameters(values, stack.parameters())
    for model, place in zip(models, places, strict=True):
        assert torch.allclose(gradient(stack)[place], gradient(model), rtol=1e-4, atol=1e-5)


def test_each_member_is_rounded_with_its_own_sharpness():
    y, noise = torch.linspace(-3, 3, 200), torch.linspace(-0.49, 0.49, 200).flip(0)
    together = noisy_round(y, noise, torch.tensor([[0.05], [4.0]]))
    assert torch.allclose(together[0], y + noise, atol=2e-4)
    assert torch.allclose(together[1], noisy_round(y, noise, 4.0), atol=1e-4)


@pytest.mark.thorough
def test_codecs_trained_together_come_within_one_per_cent_of_the_reference():
    codecs = engine.train_many("banana", "ntc", [8, 0.5, 2])
    costs = [engine.evaluate(codec).cost for codec in codecs]
    assert costs == pytest.approx([4.790, 1.955, 3.188], rel=0.01)


def test_a_stack_names_the_device_of_every_tensor():
    with torch.device("meta"):
        codecs = engine.train_many("banana", "ntc", [1, 30], steps=8, device="cpu")
    assert [codec.lam for codec in codecs] == [1, 30]


@pytest.mark.parametrize(
    ("source", "method", "options"),
    [
        ("gaussian", "linear", {}),
        ("gaussian", "ntc", {"rounding": "straight-through", "steps": 9, "learning_rate": 1e-4}),
    ],
)
def test_runs_that_cannot_be_stacked_equal_single_runs(source, method, options):
    together = engine.train_many(source, method, np.array([2.0, 8.0]), seed=3, **options)
    apart = [engine.train(source, method, lam, seed=3, **options) for lam in (2, 8)]
    assert [codec.fingerprint for codec in together] == [codec.fingerprint for codec in apart]


def test_bad_lists_name_their_cause():
    assert engine.train_many("banana", "ntc", []) == []
    for lams, cause in ((2, "several values"), ([1, -1], "for lam")):
        with pytest.raises(engine.RatescopeError, match=cause):
            engine.train_many("banana", "ntc", lams)
