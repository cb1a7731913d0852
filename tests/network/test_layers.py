import pytest
import torch

from dlrisk.network.architectures.layers import Hidden


@pytest.mark.parametrize("shape", [(7, 5), (2, 7, 5)], ids=["shared", "by member"])
@pytest.mark.parametrize("dropout", [0.0, 0.3])
def test_the_fused_gated_layers_have_the_values_and_gradients_of_the_formula(shape, dropout):
    hidden = Hidden(2, [5, 4, 3], ("gated",), dropout, torch.Generator().manual_seed(0)).double()
    inputs = torch.linspace(-3, 3, torch.Size(shape).numel()).view(shape).double().requires_grad_()
    expected, rng = inputs, torch.Generator().manual_seed(1)
    for layer in hidden.layers:
        signal, gate = (expected @ layer.weight + layer.bias).chunk(2, -1)
        kept = torch.rand(signal.shape[1:], generator=rng) >= dropout
        expected = signal.tanh() * gate.sigmoid() * kept / (1 - dropout)
    fused = hidden(inputs, torch.Generator().manual_seed(1))
    torch.testing.assert_close(fused, expected, rtol=1e-6, atol=1e-9)
    wanted = [inputs, *hidden.parameters()]
    slopes = [torch.autograd.grad(each.exp().sum(), wanted) for each in (fused, expected)]
    torch.testing.assert_close(*slopes, rtol=1e-6, atol=1e-9)
