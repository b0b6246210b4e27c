"""A problem that is one class: its optimum, what its game refuses, and the messages for its author's mistakes."""

import copy
import itertools
import re
from fractions import Fraction
from random import Random

import pytest

import secgym
from secgym.base import lookup
from secgym.coins import Coins, new_state
from tests.online.examples import BreakEven, Buyback, Doubling, Lightest, Machines, OneWayTrading, SkiRental


def instance(problem, key, numbers, **settings):
    return secgym.load({"problem": problem, "items": [{key: number} for number in numbers], **settings})


def playing(arrive):
    return type("Mine", (), {"arrive": lambda self, item, game: arrive(item, game)})


@pytest.mark.parametrize("seed", range(5))
def test_brute_force_equals_closed_forms_and_enumeration(seed):
    numbers = Random(seed).choices(range(1, 10), k=6)
    assert secgym.optimum(instance(SkiRental, "rent", numbers, price=30)).value == min(30, sum(numbers))
    assert secgym.optimum(instance(Buyback, "bid", numbers)).value == max(numbers)
    assert secgym.optimum(instance(OneWayTrading, "rate", numbers)).value == max(numbers)
    makespans = (
        max(sum(size for size, where in zip(numbers, choice, strict=True) if where == each) for each in range(3))
        for choice in itertools.product(range(3), repeat=6)
    )
    assert secgym.optimum(instance(Machines, "size", numbers, machines=3)).value == min(makespans)


def test_equal_states_are_merged_and_a_slow_optimum_is_bracketed():
    assert secgym.optimum(instance(SkiRental, "rent", [1] * 60, price=100)).settled
    sizes = Random(0).choices(range(1, 10), k=200)
    best = secgym.optimum(instance(Machines, "size", sizes, machines=4), seconds=0.1)
    assert not best.settled and best.lower_bound <= sum(sizes) / 4 <= best.value


def test_a_turn_of_two_moves_and_a_sale_at_the_end():
    assert secgym.evaluate(instance(Buyback, "bid", [1, 4, 7]), Doubling).value == 4 - 0.5
    halving = playing(lambda item, game: game.sell(game.left / 2))
    assert secgym.evaluate(instance(OneWayTrading, "rate", [8, 4, 2]), halving).value == 4 + 1 + 0.5


def test_the_rules_keep_another_type_of_number():
    problem, days = lookup.problem(SkiRental), instance(SkiRental, "rent", [1])
    game = problem.game(days.replace(price=Fraction(1, 2)), Coins(new_state()))
    game._run([days.item_type(day, None, Fraction(1, 3)) for day in range(3)], BreakEven().arrive)
    assert game.value() == Fraction(5, 6)


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("game.loads[0] += 1", "read-only"),
        ("game.loads.sort()", "read-only"),
        ("game.loads = [0, 0]", "read-only"),
        ("game.machines = 5", "read-only"),
        ("game.jobs[0].append(item)", "read-only"),
        ("[jobs.clear() for jobs in game.jobs.values()]", "read-only"),
        ("game.unload()", "only a method marked with @secgym.move"),
        ("item.size = 1", "cannot assign"),
        ("game.arrived[1]", "IndexError"),
        ("game.n", "not announced"),
        ("game.lods", "Did you mean 'loads'"),
        ("pass", r"require a move. The rules list: place\(item 0, 0\), place\(item 0, 1\)"),
        ("game.place(item, -1)", "not legal"),
        ("game.place(game.arrived[0], 0)", r"step 2: place\(item 0, 0\) is not legal"),
        ("game.place(item, 0); game.place(item, 1)", "turn ended"),
        ("game.place(0)", r"place\(item, machine\): missing"),
    ],
)
@pytest.mark.parametrize("command", [secgym.evaluate, secgym.replay])
def test_an_algorithm_can_only_make_legal_moves(code, message, command):
    with pytest.raises(secgym.AlgorithmFailure, match=message):
        command(
            instance(Machines, "size", [3, 4]), playing(lambda item, game: exec(code, {"item": item, "game": game}))
        )


def test_an_algorithm_may_work_on_copies():
    def arrive(item, game):
        for loads in (game.loads[:], game.loads.copy(), copy.copy(game.loads), copy.deepcopy(game.loads)):
            assert loads == game.loads
            loads[0] += 100
        copy.copy(game).place(item, 0)
        game.play(game.moves()[game.lightest()])

    assert secgym.evaluate(instance(Machines, "size", [3, 4, 2]), playing(arrive)).value == 5


def test_a_random_order_is_merged_to_the_mean_of_all_orders():
    sizes = [1, 1, 1, 1, 1, 2, 2, 2, 2, 5, 5]

    class Loads(Machines):
        optimum_depends_on_order = False

        @secgym.move
        def place(self, item, machine):
            self.loads[machine] += item.size

    def mean(left, loads):
        if not left:
            return max(loads)
        return sum(
            left.count(size)
            * mean(left[: (at := left.index(size))] + left[at + 1 :], sorted([loads[0] + size, loads[1]]))
            for size in set(left)
        ) / len(left)

    score = secgym.evaluate(instance(Loads, "size", sizes, order="random"), Lightest, exact=True)
    assert score.value == pytest.approx(mean(sizes, [0, 0]))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"items": [{"size": 1}, {"size": 10}]}, "items[1].size: should be at most 9, got 10"),
        ({"items": [{"size": 1.5}]}, "items[0].size: should be a valid integer"),
        ({"items": [{"sise": 1}]}, "items[0].sise: unknown key. Did you mean 'size'?"),
        ({"items": [{}]}, "items[0].size: missing"),
        ({"items": [], "machines": 0}, "machines: should be at least 1, got 0"),
    ],
)
def test_a_bad_instance_is_refused_by_place(keys, message):
    with pytest.raises(secgym.BadInput, match=re.escape(message)):
        secgym.load(keys, problem=Machines)


def _forgetful_cost(self):
    self.paid += 1
    return self.paid


def _logging_turn(self, item):
    self.history.append(item.rent)


_calls = itertools.count()


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"moves": None}, "no method moves"),
        ({"cost": None}, "one method, and not both, of cost"),
        ({"moves": lambda self: [None]}, r"should be a method moves\(self, item\)"),
        ({"item": {"rent": (1, 2)}}, "should be a secgym.Real"),
        ({"item": {"rent": secgym.Real(2, 1)}}, "from a lower to a higher"),
        ({"moves": lambda self, item: [None, ("by",)]}, "unknown move 'by'. Did you mean 'buy'"),
        ({"moves": lambda self, item: [None, ("sell",)], "sell": lambda self: None}, "sell is not marked"),
        ({"moves": lambda self, item: [None, ("buy", 1)]}, r"the move is buy\(\)"),
        ({"moves": lambda self, item: None}, "should return a list"),
        ({"moves": lambda self, item: []}, "List None"),
        ({"end_turn": lambda self, item: item.rent / 0}, r"(?s)raised ZeroDivisionError.*test_rules.py.*rent / 0"),
        ({"cost": lambda self: None}, r"cost\(\) should return a number, got None"),
        ({"cost": lambda self: float("nan")}, "finite number"),
        ({"cost": lambda self: -self.paid}, "cannot be negative"),
        ({"cost": _forgetful_cost}, r"cost\(\) changes self.paid"),
        ({"history": [], "end_turn": _logging_turn}, "'history' belongs to the class"),
        ({"end_turn": lambda self, item: setattr(self, "paid", next(_calls))}, "different results in two episodes"),
        ({"begin_turn": lambda self, item: setattr(self, "round", 1)}, "every game has its own 'round'"),
        ({"optimum": lambda self, items: self.price}, r"optimum\(\) gives 4.0, and brute force finds"),
        ({"optimum": lambda self, items: 0}, r"optimum\(\) gives 0.0, and brute force finds"),
        ({"optimum": lambda self, items: [None] * len(items)}, "brute force finds 4.0, by: buy"),
        ({"optimum": lambda self, items: [["buy", "buy"]] * len(items)}, "breaks a rule at step 1"),
        ({"optimum": lambda self, items: ([None] * len(items), 50)}, "the bound 50"),
        ({"quick_optimum": lambda self, items: 1}, r"quick_optimum\(\) gives 1"),
        ({"optimum_bound": lambda self, items: 5}, r"optimum_bound\(\) gives 5"),
        ({"most_cost": lambda self, items: 1}, "an episode costs"),
        ({"is_legal": lambda self, item, move: False}, r"is_legal\(\) refuses it"),
        ({"tie_breaker": lambda self, items: 1}, "from 0 to below 1"),
    ],
)
def test_a_mistake_in_a_problem_is_named(members, message):
    with pytest.raises(secgym.BadInput, match=message):
        instance(type("Faulty", (SkiRental,), members), "rent", [1])


def test_a_late_exception_is_blamed_on_the_problem_and_not_the_algorithm():
    class Late(SkiRental):
        def end_turn(self, item):
            assert item.index < 20

    days = instance(Late, "rent", [1] * 30)
    for algorithm in (BreakEven, "greedy"):
        with pytest.raises(secgym.BadInput, match="Late raised AssertionError"):
            secgym.evaluate(days, algorithm)


def test_a_faster_optimum_serves_a_long_instance():
    class Quick(SkiRental):
        def optimum(self, items):
            return [("buy",) if sum(item.rent for item in items) > self.price else None] + [None] * (len(items) - 1)

    score = secgym.evaluate(instance(Quick, "rent", [1] * 2000), BreakEven)
    assert (score.ratio, score.witness, score.settled) == (7 / 4, [[0, "buy"]], True)


@pytest.mark.parametrize(("problem", "key"), [(SkiRental, "rent"), (Buyback, "bid"), (OneWayTrading, "rate")])
def test_the_quick_optimum_of_a_search_is_the_exact_one(problem, key):
    for seed in range(5):
        items = instance(problem, key, Random(seed).choices(range(1, 10), k=7))
        assert lookup.problem(problem).quick_optimum(items) == secgym.optimum(items).value


def test_a_load_that_seldom_binds_is_not_taken_for_a_running_total():
    class Knapsack(secgym.OnlineProblem):
        item = {"size": secgym.Real(0, 1000, search=(1, 2))}

        def start(self):
            self.load = 0

        def moves(self, item):
            return [None, ("take", item)] if self.load + item.size <= 1000 else [None]

        @secgym.move
        def take(self, item):
            self.load += item.size

        def value(self):
            return self.load

    assert lookup.problem(Knapsack).quick_optimum(instance(Knapsack, "size", [600, 500, 500])) == 1000


def test_an_optimum_that_is_only_a_number_gets_a_witness_on_a_long_instance():
    class Quick(SkiRental):
        def optimum(self, items):
            return min(self.price, sum(item.rent for item in items))

    best = secgym.optimum(instance(Quick, "rent", [1] * 3000, price=2000))
    assert (best.value, best.witness, best.settled) == (2000, [[0, "buy"]], True)
