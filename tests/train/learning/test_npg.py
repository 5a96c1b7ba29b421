import json
from pathlib import Path

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from support import scenarios, seeds
from traces import FROM_B, TO_A, vessels

from agents.agent import LIST_NETWORK, PRICED_NETWORK, Network, untrained_network
from agents.network import RouteScorer
from agents.storage import read_agent
from terminal_env.core.build import build_model
from terminal_env.core.simulator import reset, step
from terminal_env.scenario.facts import facts_of
from terminal_env.schedules.instance import seed_keys
from train.learning.experience import TEMPERATURE, explore
from train.learning.population import Trial
from train.learning.score_gradients import gradient_by_decision, summed_gradient


def test_gradients_are_torchs():
    stream = np.random.default_rng(0)
    network = untrained_network(LIST_NETWORK, stream).moved(stream.normal(0, 0.1, LIST_NETWORK.size))
    network.tensors()["context"][:] = 0  # so that holding the context still changes nothing
    features, factors = stream.random((5, 4, 40), np.float32), stream.standard_normal((5, 4), np.float32)
    features[..., -1] = 1
    scorer, codes = RouteScorer(network), np.maximum(features @ network.tensors()["encoder"], 0)
    (scorer(torch.from_numpy(features)) * torch.from_numpy(factors)).sum().backward()
    gradients = {name: tensor.grad.numpy() for name, tensor in scorer.tensors.items()}
    expected = Network.from_tensors(LIST_NETWORK, gradients).weights
    arguments = network, features, np.hstack([codes.mean(axis=1), codes.max(axis=1)]), factors
    np.testing.assert_allclose(summed_gradient(*arguments), expected, atol=1e-3)
    np.testing.assert_allclose(gradient_by_decision(*arguments).sum(axis=0), expected, atol=1e-3)


def priced_agent():
    agent = read_agent("agent-v1")
    return agent.with_network(agent.for_lists.widened(PRICED_NETWORK))


def test_a_widened_network_scores_as_before():
    narrow, wide = read_agent("agent-v1").for_lists, priced_agent().for_lists
    features = np.random.default_rng(0).random((6, len(wide.kind.features)), np.float32)
    own = features[:, [wide.kind.features.index(name) for name in narrow.kind.features]]
    for name in ("encoder", "direct"):
        before, after = narrow.tensors()[name], wide.tensors()[name]
        np.testing.assert_allclose(
            features[:, : len(after)] @ after, own[:, : len(before)] @ before, atol=1e-4
        )


def test_a_crane_idles_only_while_its_vessel_is_there():
    scenario = vessels(lead_s=0)
    sim = build_model(scenario).new_sim(True)
    reset(sim, seed_keys([0])[0])
    step(sim, TO_A)
    step(sim, FROM_B)
    # At 500 s, the truck sets off from A to fetch Bo's box from B.
    assert sim.cranes["idle_s"][0] == pytest.approx((80 + 280) / scenario.speed_mps + 30)


@settings(max_examples=30)
@given(scenarios(real=True).filter(lambda each: facts_of(each).has_lists), seeds)
def test_the_record_holds_what_the_network_saw(scenario, seed):
    agent = priced_agent()
    record, tensors = explore(agent, Trial(scenario, [seed]), 2), agent.for_lists.tensors()
    context = (record.pooled @ tensors["context"] + tensors["head_bias"])[..., None, :]
    hidden = np.maximum(np.maximum(record.features @ tensors["encoder"], 0) @ tensors["head"] + context, 0)
    scores = hidden @ tensors["output"] + record.features[..., : len(tensors["direct"])] @ tensors["direct"]
    odds = np.exp(np.minimum(scores - scores[..., :1], 1) / TEMPERATURE) * record.features[..., -1]
    np.testing.assert_allclose(record.probabilities, odds / odds.sum(axis=-1, keepdims=True), atol=1e-3)
    assert np.isfinite(record.reward_parts).all() and (record.total_price >= 0).all()


def test_npg_improves_on_tuned_and_leaves_the_other_network_alone(command):
    line = "train --scenario work-list --set dispatch_window=4 --from agent-v0"
    command(f"{line} --steps 1 --out start")
    command(f"{line} --steps 700000 --out run")
    start, run = (json.loads(Path(name, "agent.json").read_text()) for name in ("start", "run"))
    assert [stage["method"] for stage in run["stages"]] == ["npg"]
    assert run["validation_vs_has_pct"] < start["validation_vs_has_pct"] - 0.3
    np.testing.assert_array_equal(
        read_agent("run").for_quotas.weights, read_agent("agent-v0").for_quotas.weights
    )


@pytest.mark.parametrize("scenario", ["default", "mix-plain"])
def test_npg_refuses_scenarios_without_lists(command, scenario):
    (error,) = command(f"train --scenario {scenario} --method npg --out run", status=2).errors
    assert "use --method es" in error and not Path("run").exists()
