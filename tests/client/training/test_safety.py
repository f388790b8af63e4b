"""What bounds the rate, and what a run says when it goes wrong."""

import io
import math

import numpy as np
import pytest

from tests.client.training.loops import AdaptiveLR, Training, loss_of, network, nn, torch

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


def train(optimizer, loss_at, steps, clip=None, after=tuple, scheduler=None):
    scheduler, rates = scheduler or AdaptiveLR(optimizer, total_steps=len(steps)), []
    for step in steps:
        optimizer.zero_grad()
        (loss := loss_at(step)).backward()
        if clip:
            clip()
        optimizer.step()
        after()
        scheduler.step(loss)
        rates.append(scheduler.get_last_lr()[0])
    return np.array(rates)


def wide_rates(scale=1.0, shrink=1.0):
    """A network so wide that its heat sets the rate."""
    model = network(2000)
    optimizer = torch.optim.AdamW(model.parameters(), eps=1e-16)

    def clip():
        for parameter in model.parameters():
            parameter.grad *= shrink

    return train(optimizer, lambda step: scale * loss_of(model, step), range(100), clip)


def test_the_scale_of_the_loss_and_clipping_cancel_out():
    expected = wide_rates()
    np.testing.assert_allclose(wide_rates(scale=1000), expected, rtol=1e-3)
    np.testing.assert_allclose(wide_rates(shrink=0.03), expected, rtol=1e-3)


def test_a_head_that_starts_at_zero_gets_as_far_as_it_must():
    torch.manual_seed(0)
    centres, head = torch.randn(10, 100) / 100, nn.Linear(100, 10, bias=False)
    nn.init.zeros_(head.weight)

    def loss_at(_, count=32):
        labels = torch.randint(10, (count,))
        x = centres[labels] + 0.02 * torch.randn(count, 100)
        return nn.functional.cross_entropy(head(x), labels)

    train(torch.optim.AdamW(head.parameters(), weight_decay=0), loss_at, range(300))
    assert loss_at(0, 2000) < 0.1


@pytest.mark.parametrize("way", ["looked up", "masked", "put back"])
def test_one_trained_row_of_a_table_is_found_and_kept_in_a_checkpoint(way):
    torch.manual_seed(0)
    table, goal, row = nn.Embedding(5000, 16), torch.randn(16), 1234
    first, others = table.weight.detach().clone(), torch.arange(5000) != row
    optimizer = torch.optim.AdamW(table.parameters())

    def loss_at(step):
        noise = torch.randn(16, generator=torch.Generator().manual_seed(step))
        loss = (table.weight[row] - goal - 0.3 * noise).square().mean()
        return loss if way == "looked up" else loss + table.weight[:1000].square().mean()

    def mask():
        if way == "masked":
            table.weight.grad[others] = 0

    def put_back():
        if way == "put back":
            table.weight.data[others] = first[others]

    parts = table, optimizer, scheduler = table, optimizer, AdaptiveLR(optimizer, total_steps=120)
    train(optimizer, loss_at, range(30), mask, put_back, scheduler)
    torch.save([part.state_dict() for part in parts], file := io.BytesIO())
    rates = train(optimizer, loss_at, range(30, 120), mask, put_back, scheduler)
    assert rates.max() < 1
    assert (table.weight[row] - goal).square().mean() < 0.02
    for part, state in zip(parts, torch.load(io.BytesIO(file.getvalue())), strict=True):
        part.load_state_dict(state)
    again = train(optimizer, loss_at, range(30, 120), mask, put_back, scheduler)
    np.testing.assert_equal(again, rates)


def test_a_collapse_is_named_and_cuts_the_rate():
    def rates(late):
        losses = iter([*np.linspace(2, 0.5, 100), *[late] * 40])
        return Training(total_steps=200).run(range(140), lambda _: next(losses))

    with pytest.warns(UserWarning, match="the loss has risen from .* cut to a third"):
        collapsed = rates(2.0)
    assert collapsed[-1] < rates(0.5)[-1] / 2.5


def test_one_rank_among_several_names_a_collapse_but_keeps_the_common_rate(monkeypatch):
    monkeypatch.setattr("ratewise._pytorch.ranks.count", lambda: 2)
    monkeypatch.setattr("ratewise._pytorch.ranks.is_first", lambda: True)
    monkeypatch.setattr("ratewise._pytorch.ranks.Notice.post", lambda *_: None)
    losses = iter([*np.linspace(2, 0.5, 60), *[2.0] * 30])
    with pytest.warns(UserWarning, match="the loss has risen"):
        rates = Training(total_steps=200).run(range(90), lambda _: next(losses))
    np.testing.assert_equal(rates, Training(total_steps=200).run(range(90), lambda _: None))


def test_a_run_that_learns_nothing_says_so():
    with pytest.warns(UserWarning, match="learned nothing: its loss went from 2.48 to 2.48"):
        Training(total_steps=60).run(range(60), lambda _: math.log(12))


def test_weights_that_do_not_move_are_named_and_their_rate_stays_low():
    model = network()
    optimizer = torch.optim.AdamW(model.parameters(), weight_decay=0)
    scheduler = AdaptiveLR(optimizer, total_steps=200)
    with pytest.warns(UserWarning, match="have not moved"):
        train(optimizer, lambda step: 0 * loss_of(model, step), range(40), scheduler=scheduler)
    assert train(optimizer, lambda s: loss_of(model, s), range(4), scheduler=scheduler).max() < 0.01


def test_adapters_are_not_taken_for_a_new_network():
    from ratewise._pytorch.origin import is_untrained

    down, up, head = nn.Linear(64, 8, bias=False), nn.Linear(8, 64, bias=False), nn.Linear(64, 2)
    nn.init.zeros_(up.weight)
    nn.init.zeros_(head.bias)
    parameters = [*nn.Sequential(down, up, head).parameters()]
    assert not is_untrained(torch.optim.SGD(parameters), parameters)
