"""An agent is scored as it plays in the user's own wrapped environment."""

import pickle

import cloudpickle
import gymnasium
import numpy as np
import pytest
from gymnasium import wrappers
from gymnasium.spaces import Box

import secgym
from secgym.inspection.fingerprint import fingerprint
from secgym.learning.external.passive import is_passive
from secgym.policies.archive import read_archive, write_archive
from tests.support import packing

sb3 = pytest.importorskip("stable_baselines3", reason="needs the extra rl")
contrib = pytest.importorskip("sb3_contrib", reason="needs the extra rl")
import torch  # noqa: E402
from sb3_contrib.common.maskable.utils import get_action_masks  # noqa: E402
from sb3_contrib.common.wrappers import ActionMasker, TimeFeatureWrapper  # noqa: E402
from stable_baselines3.common import vec_env  # noqa: E402
from stable_baselines3.common.monitor import Monitor  # noqa: E402

from secgym.learning.sb3 import BatchedEnv  # noqa: E402

PACKING, BUDGETS, MATCHING = (
    f"secgym/{name}-v0" for name in ("VectorPacking", "BudgetedAllocation", "SubmodularMatching")
)
BRIEF = {"n_steps": 16, "batch_size": 16, "n_epochs": 1, "seed": 0, "device": "cpu"}


def make(name=PACKING):
    return gymnasium.make(name, n=8)


def model_for(env, kind=sb3.PPO, steps=0, **options):
    """With large random weights, so that its actions depend on all that it sees."""
    policy = "Mlp" if isinstance(env.observation_space, Box) else "MultiInput"
    if kind is contrib.RecurrentPPO:
        policy, options = f"{policy}Lstm", {"policy_kwargs": {"lstm_hidden_size": 8, "net_arch": [8]}}
    model = kind(f"{policy}Policy", env, **BRIEF, **options)
    if steps:
        model.learn(steps)
    for name, weights in model.policy.named_parameters():
        weights.data = torch.randn_like(weights) * ("bias" not in name)
    return model


def rollouts(model, env, episodes=8):
    """Instances, each with the value that the model earns on it, by SB3's own loop. `env` holds one environment."""
    env = env if isinstance(env, vec_env.VecEnv) else vec_env.DummyVecEnv([lambda: env])
    played = []
    for seed in range(episodes):
        env.seed(seed)
        observation, state, start, ended = env.reset(), None, np.ones(1, bool), [False]
        instance = env.get_attr("instance")[0]
        while not ended[0]:
            masks = {"action_masks": get_action_masks(env)} if isinstance(model, contrib.MaskablePPO) else {}
            action, state = model.predict(observation, state, start, deterministic=True, **masks)
            observation, _, ended, infos = env.step(action)
            start = ended
        played.append((instance, infos[0]["value"]))
    assert len({value for _, value in played}) > 2
    return played


def assert_earns(algorithm, played):
    scores = [secgym.evaluate(instance, algorithm) for instance, _ in played]
    assert [score.value for score in scores] == pytest.approx([value for _, value in played], rel=1e-5)
    assert all(score.exact for score in scores)


def contents(player):
    return player.factory.digest(), fingerprint(*player.factory._contents())


class History(gymnasium.Wrapper):
    """Shows the last action, reward and value, and turns every third action round."""

    def __init__(self, env):
        super().__init__(env)
        self.observation_space = Box(-np.inf, np.inf, (len(env.unwrapped.features) + 3,))

    def reset(self, **options):
        self.steps = 0
        observation, info = self.env.reset(**options)
        return np.float32([*observation, 0, 0, 0]), info

    def step(self, action):
        self.steps += 1
        observation, reward, *flags, info = self.env.step(action if self.steps % 3 else 1 - action)
        return np.float32([*observation, action, np.sin(reward), np.sin(info["value"])]), reward, *flags, info


class Smoothed(wrappers.TransformObservation):
    """Its state is reached through a closure."""

    def __init__(self, env, clears=True):
        def smooth(observation):
            self.mean = (self.mean + observation) / 2
            return self.mean

        super().__init__(env, smooth, env.observation_space)
        self.mean, self.clears = 0, clears

    def reset(self, **options):
        self.mean = 0 if self.clears else self.mean
        return super().reset(**options)


class Shaped(gymnasium.Wrapper):
    def step(self, action):
        observation, reward, terminated, truncated, info = self.env.step(action)
        if terminated and action == 1:
            reward -= self.unwrapped.instance.arrivals * observation[0]
        return observation, reward, terminated, truncated, info


class Peeking(gymnasium.ObservationWrapper):
    def observation(self, observation):
        return observation / self.unwrapped.instance.items[-1].value


class Negated(vec_env.VecEnvWrapper):
    def reset(self):
        return -self.venv.reset()

    def step_wait(self):
        observations, rewards, ended, infos = self.venv.step_wait()
        return -observations, rewards, ended, infos


def negated(env):
    return wrappers.TransformObservation(env, lambda observation: -observation, env.observation_space)


def noisy(draw):
    return wrappers.TransformObservation(make(), lambda observation: observation * (draw() < 0.9999), None)


WRAPPED = {
    "transformed": lambda: negated(make()),
    "stacked": lambda: wrappers.FlattenObservation(wrappers.FrameStackObservation(Monitor(Shaped(make())), 3)),
    "delayed": lambda: wrappers.DelayObservation(make(), 1),
    "truncated": lambda: wrappers.TimeAwareObservation(wrappers.TimeLimit(make(), 5), flatten=False),
    "timed": lambda: TimeFeatureWrapper(make(), 8),
    "skipping": lambda: wrappers.MaxAndSkipObservation(make(), 2),
    "history": lambda: History(wrappers.TransformReward(make(), lambda reward: 3 * reward)),
    "ratio": lambda: History(gymnasium.make(PACKING, n=8, reward="ratio")),
    "smoothed": lambda: Smoothed(make()),
    "rescaled": lambda: wrappers.RescaleAction(make(BUDGETS), np.float32(-3), np.float32(9)),
}


@pytest.mark.parametrize("name", WRAPPED)
def test_a_model_plays_through_gymnasiums_wrappers(name, tmp_path):
    env = WRAPPED[name]()
    model = model_for(env)
    player, played = secgym.as_algorithm(model, env), rollouts(model, env)
    assert_earns(player, played)
    assert_earns(pickle.loads(cloudpickle.dumps(player)), played[:3])
    assert_earns(secgym.as_algorithm(model, env.unwrapped), played[:3])
    assert contents(secgym.as_algorithm(model, env)) == contents(player)
    with pytest.raises(secgym.BadInput, match=f"This model has .*{type(env).__name__}"):
        secgym.save_policy(model, env, tmp_path / "policy.npz")


def test_normalize_observation_is_frozen_and_left_as_it_was(tmp_path):
    env = wrappers.NormalizeObservation(make())
    model = model_for(env, steps=32)
    before, player = pickle.dumps(env.obs_rms), secgym.as_algorithm(model, env)
    stacked = wrappers.FrameStackObservation(env, 2)
    other = model_for(stacked)
    other_player = secgym.as_algorithm(other, stacked)
    secgym.save_policy(model, env, tmp_path / "policy.npz")
    secgym.search("vector-packing", other_player, settings={"n": 3}, evaluations=5)
    assert pickle.dumps(env.obs_rms) == before and env.update_running_mean
    env.update_running_mean = False
    for algorithm in (player, tmp_path / "policy.npz"):
        assert_earns(algorithm, rollouts(model, env))
    assert_earns(other_player, rollouts(other, stacked))

    fresh = wrappers.NormalizeObservation(make())
    with pytest.raises(secgym.BadInput, match="other statistics or settings of NormalizeObservation"):
        secgym.as_algorithm(model, fresh)
    model.save(tmp_path / "model.zip")
    with pytest.raises(secgym.BadInput, match="NormalizeObservation have seen no observation"):
        secgym.as_algorithm(sb3.PPO.load(tmp_path / "model.zip"), fresh)


@pytest.mark.parametrize("kind", [sb3.PPO, contrib.RecurrentPPO])
@pytest.mark.parametrize("frames", [0, 3])
def test_vec_normalize_is_honoured_also_from_disk(kind, frames, tmp_path):
    def stack(env):
        return vec_env.VecFrameStack(env, frames) if frames else env

    statistics = vec_env.VecNormalize(BatchedEnv(gymnasium.make_vec(PACKING, 4, n=8)), clip_obs=1.5)
    model = model_for(vec_env.VecMonitor(stack(statistics)), kind, steps=64)
    live = secgym.as_algorithm(model, make())
    model.save(tmp_path / "model.zip")
    statistics.save(tmp_path / "statistics.pkl")
    model, statistics = (
        kind.load(tmp_path / "model.zip"),
        vec_env.VecNormalize.load(tmp_path / "statistics.pkl", vec_env.DummyVecEnv([make])),
    )
    env = stack(statistics)
    reloaded, statistics.training = secgym.as_algorithm(model, env), False
    played = rollouts(model, env)
    assert_earns(live, played)
    assert_earns(pickle.loads(cloudpickle.dumps(reloaded)), played)
    assert contents(live) == contents(reloaded)
    statistics.obs_rms.mean[3] += 1e-3
    assert contents(live) != contents(secgym.as_algorithm(model, env))
    with pytest.raises(secgym.BadInput, match="trained with VecNormalize"):
        secgym.as_algorithm(model, stack(vec_env.DummyVecEnv([make])))


def test_a_file_holds_the_normalisation_and_a_damaged_one_is_refused(tmp_path):
    env, path = vec_env.VecNormalize(vec_env.DummyVecEnv([make]), clip_obs=0.8), tmp_path / "policy.npz"
    model = model_for(env, steps=32)
    secgym.save_policy(model, env, path)
    env.training = False
    played = rollouts(model, env)
    assert_earns(path, played)
    assert [secgym.replay(instance, path).value for instance, _ in played] == pytest.approx([v for _, v in played])
    header, arrays = read_archive(path, "policy")
    for damage, message in [({"std": 0 * arrays["std"]}, "std: should hold positive"), ({"mean": np.ones(2)}, "mean")]:
        write_archive(path, header, arrays | damage)
        with pytest.raises(secgym.BadInput, match=message):
            secgym.evaluate(played[0][0], path)


@pytest.mark.parametrize("normalised", [False, True])
def test_a_reloaded_off_policy_model_shows_whether_it_was_normalised(normalised, tmp_path):
    env = vec_env.DummyVecEnv([make])
    model = sb3.DQN("MlpPolicy", vec_env.VecNormalize(env) if normalised else env, buffer_size=20, seed=0).learn(12)
    model.save(tmp_path / "model.zip")
    reloaded = sb3.DQN.load(tmp_path / "model.zip")
    if normalised:
        with pytest.raises(secgym.BadInput, match="trained with VecNormalize"):
            secgym.as_algorithm(reloaded, env)
    else:
        assert contents(secgym.as_algorithm(reloaded, env)) == contents(secgym.as_algorithm(model, env))


def test_a_recurrent_model_remembers_within_an_episode_only():
    model = model_for(make(), contrib.RecurrentPPO)
    assert_earns(secgym.as_algorithm(model, make()), rollouts(model, make()))


def test_dict_observations_are_normalised_and_stacked_by_key():
    statistics = vec_env.VecNormalize(vec_env.DummyVecEnv([WRAPPED["truncated"]]), norm_obs_keys=["obs"])
    env = vec_env.VecFrameStack(statistics, 2)
    model, statistics.training = model_for(env, steps=16), False
    assert_earns(secgym.as_algorithm(model, env), rollouts(model, env))


@pytest.mark.parametrize("kind", [sb3.PPO, contrib.MaskablePPO])
def test_only_a_model_trained_with_masks_is_given_them(kind, tmp_path):
    """Of a single item there is one order, so the random order of matching drops out."""
    edges = [
        [{"to": to, "value": 1 + (to + shift) % 3} for to in range(count)] for count in (1, 2, 4) for shift in (0, 1)
    ]
    files = [{"format": "secgym/1", "problem": "submodular-matching", "items": [{"edges": each}]} for each in edges]
    single, illegal = gymnasium.make(MATCHING, instances=files), 0
    model = model_for(single, kind)
    secgym.save_policy(model, single, tmp_path / "policy.npz")
    for seed in range(16):
        observation, info = single.reset(seed=seed)
        masks = {"action_masks": info["action_mask"]} if kind is contrib.MaskablePPO else {}
        info = single.step(model.predict(observation, deterministic=True, **masks)[0])[4]
        illegal += info["illegal"]
        for score in (secgym.evaluate, secgym.replay):
            assert score(single.unwrapped.instance, tmp_path / "policy.npz").value == pytest.approx(info["value"])
    assert bool(illegal) == (kind is sb3.PPO)


def test_a_wrappers_own_mask_is_used():
    class Rationed(gymnasium.Wrapper):
        def reset(self, **options):
            self.steps = 0
            return self.env.reset(**options)

        def step(self, action):
            self.steps += 1
            return self.env.step(action)

    env = ActionMasker(Rationed(make()), lambda inner: inner.unwrapped.action_masks() & [True, inner.steps % 2 == 0])
    model = model_for(env, contrib.MaskablePPO)
    assert_earns(secgym.as_algorithm(model, env), rollouts(model, env))


def test_passive_wrappers_leave_the_policy_as_it_is(tmp_path):
    def wrapped():
        env = ActionMasker(wrappers.TimeLimit(make(), 8), lambda inner: inner.unwrapped.action_masks())
        return Monitor(wrappers.NormalizeReward(Shaped(wrappers.RecordEpisodeStatistics(env))))

    env = vec_env.VecCheckNan(vec_env.VecNormalize(vec_env.DummyVecEnv([wrapped]), norm_obs=False))
    model = model_for(env, contrib.MaskablePPO, steps=16)
    secgym.save_policy(model, env, tmp_path / "policy.npz")
    secgym.save_policy(model, make(), tmp_path / "bare.npz", wrapped=False)
    assert (tmp_path / "policy.npz").read_bytes() == (tmp_path / "bare.npz").read_bytes()
    assert_earns(tmp_path / "policy.npz", rollouts(model, env))


def test_a_wrappers_log_is_left_alone(tmp_path):
    class Logged(gymnasium.ObservationWrapper):
        def observation(self, observation):
            print(observation, file=self.log, flush=True)
            return -observation

    env = Logged(make())
    with open(tmp_path / "log", "w") as env.log:
        model = model_for(env)
        played, size = rollouts(model, env), env.log.tell()
        assert_earns(secgym.as_algorithm(model, env), played)
        assert env.log.tell() == size


def test_a_wrapper_that_may_change_a_step_is_not_taken_for_passive():
    def action_changed(self, action):
        action = action if self.rare else 0
        return self.env.step(action)

    def changed_in_place(self, action):
        observation, reward, terminated, truncated, info = self.env.step(action)
        observation[0] = 0
        return observation, reward, terminated, truncated, info

    def changed_through_a_view(self, action):
        observation, reward, terminated, truncated, info = self.env.step(action)
        observation[:2].fill(0)
        return observation, reward, terminated, truncated, info

    def ended_early(self, action):
        observation, reward, terminated, truncated, info = self.env.step(action)
        terminated |= info["illegal"]
        return observation, reward, terminated, truncated, info

    def repeated(self, action):
        self.env.step(action)
        return self.env.step(action)

    for step in (action_changed, changed_in_place, changed_through_a_view, ended_early, repeated):
        assert not is_passive(type("Own", (gymnasium.Wrapper,), {"step": step})(make()))


def test_a_wrapper_that_draws_from_the_environments_generator_is_sampled():
    """Told to take the first item and not the second, it takes that too with chance 0.3."""
    env = wrappers.StickyAction(wrappers.TimeAwareObservation(wrappers.TimeLimit(make(), 8)), 0.3)
    player = secgym.as_algorithm(lambda observation: int(observation[-1] == 0), env, wrapped=True)
    score = secgym.evaluate(packing([(1, [0.25]), (1, [0.25])]), player, episodes=300)
    assert not score.exact and 0.55 < score.interval[0] < 0.65 < score.interval[1] < 0.75


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: negated(Peeking(make())), "with Peeking: .*instance"),
        (lambda: Smoothed(negated(make()), clears=False), "with Smoothed: .*earlier episodes"),
        (lambda: noisy(np.random.default_rng(0).random), "with TransformObservation: .*generator"),
        (lambda: noisy(lambda: np.random.random()), "with TransformObservation: .*generator"),
        (lambda: Negated(vec_env.DummyVecEnv([make])), "with Negated: "),
        (lambda: vec_env.DummyVecEnv([make, lambda: negated(make())]), "with TransformObservation: .*differ"),
        (
            lambda: type("Own", (BatchedEnv,), {"observations": None})(gymnasium.make_vec(PACKING, 1)),
            "with Own: ",
        ),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(build, message):
    with pytest.raises(secgym.BadInput, match=message):
        secgym.as_algorithm(model_for(make()), build())


def test_a_model_is_refused_in_other_wrappers_than_its_own():
    with pytest.raises(secgym.BadInput, match="trained with TransformObservation, and env has DelayObservation"):
        secgym.as_algorithm(model_for(negated(make())), WRAPPED["delayed"]())


def test_wrappers_in_other_processes_are_named():
    def build():
        import secgym  # noqa: F401

        return Monitor(wrappers.TimeLimit(wrappers.DelayObservation(gymnasium.make(PACKING, n=8), 1), 99))

    env = vec_env.SubprocVecEnv([build])
    try:
        model = model_for(env)
        for given in (env, PACKING):
            with pytest.raises(secgym.BadInput, match="with DelayObservation: it is in another process"):
                secgym.as_algorithm(model, given)
        assert_earns(secgym.as_algorithm(model, build()), rollouts(model, env))
    finally:
        env.close()


def test_a_function_plays_through_wrappers_only_when_asked():
    env = negated(make())
    model = model_for(env)
    played = rollouts(model, env)

    def predict(observation):
        return model.predict(observation, deterministic=True)[0]

    assert_earns(secgym.as_algorithm(predict, env, wrapped=True), played)
    with pytest.warns(UserWarning, match="without TransformObservation"):
        assert_earns(secgym.as_algorithm(lambda observation: predict(-observation), env), played)


@pytest.mark.parametrize("behind_a_function", [False, True])
def test_changed_weights_show_in_the_contents(behind_a_function, tmp_path):
    def player(model):
        return secgym.as_algorithm(
            (lambda o: model.predict(o, deterministic=True)[0]) if behind_a_function else model, make()
        )

    model = model_for(make(), steps=16, policy_kwargs={"activation_fn": torch.nn.ReLU})
    before = contents(player(model))
    secgym.evaluate(packing([(1, [0.5])]), player(model))
    assert contents(player(model)) == before
    model.save(tmp_path / "model.zip")
    assert contents(player(sb3.PPO.load(tmp_path / "model.zip"))) == before
    model.policy.action_net.bias.data += 1
    assert contents(player(model)) != before


def test_a_run_folder_notices_the_data_behind_a_function(tmp_path):
    threshold = np.zeros(1)

    def search(evaluations):
        agent = secgym.as_algorithm(lambda observation: int(observation[3] > threshold[0]), PACKING)
        return secgym.search("vector-packing", agent, evaluations=evaluations, workers=1, out=tmp_path)

    search(5)
    search(9)
    threshold[0] = 9
    with pytest.raises(secgym.BadInput, match="changed"):
        search(9)
