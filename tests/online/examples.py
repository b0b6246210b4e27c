"""Problems as a user writes them. The first three are those of docs/extending.md."""

import secgym


class SkiRental(secgym.OnlineProblem):
    """Each day, pay the rent, or buy skis once and for all."""

    item = {"rent": secgym.Real(0.01, 10, default=1)}
    price: float = 4

    def start(self):
        self.paid, self.owned = 0, False

    def moves(self, item):
        return [None] if self.owned else [None, ("buy",)]

    @secgym.move
    def buy(self):
        self.paid += self.price
        self.owned = True

    def end_turn(self, item):
        if not self.owned:
            self.paid += item.rent

    def cost(self):
        return self.paid


class BreakEven:
    def arrive(self, item, game):
        if not game.owned and game.paid + item.rent >= game.price:
            game.buy()


class Buyback(secgym.OnlineProblem):
    item = {"bid": secgym.Real(1, 1000)}
    fee: float = 0.5

    def start(self):
        self.held, self.fees = 0, 0

    def moves(self, item):
        return [None, ("cancel",) if self.held else ("accept", item)]

    @secgym.move(ends_turn=False)
    def cancel(self):
        self.fees += self.fee * self.held
        self.held = 0

    @secgym.move
    def accept(self, item):
        self.held = item.bid

    def value(self):
        return self.held - self.fees


class OneWayTrading(secgym.OnlineProblem):
    top: float = 100

    def item(self):
        return {"rate": secgym.Real(1, self.top)}

    def start(self):
        self.left, self.cash, self.rate = 1, 0, 0

    def begin_turn(self, item):
        self.rate = item.rate

    def moves(self, item):
        return [None, ("sell", self.left)]

    def is_legal(self, item, move):
        return 0 <= move[1] <= self.left

    @secgym.move
    def sell(self, amount):
        self.left -= amount
        self.cash += amount * self.rate

    def value(self):
        return self.cash + self.left * self.rate


class Machines(secgym.OnlineProblem):
    item = {"size": secgym.Whole(1, 9)}
    machines = secgym.Whole(1, 8, default=2)

    def start(self):
        self.loads = [0] * self.machines
        self.jobs = {machine: [] for machine in range(self.machines)}

    def moves(self, item):
        return [("place", item, machine) for machine in range(self.machines)]

    @secgym.move
    def place(self, item, machine):
        self.loads[machine] += item.size
        self.jobs[machine].append(item)

    def lightest(self):
        return self.loads.index(min(self.loads))

    def unload(self):
        self.loads[0] = 0

    def cost(self):
        return max(self.loads)


class Lightest:
    def arrive(self, item, game):
        game.place(item, game.lightest())


class Doubling:
    def arrive(self, item, game):
        if game.held and item.bid >= 2 * game.held:
            game.cancel()
        if not game.held:
            game.accept(item)


class Reservation:
    def arrive(self, item, game):
        if item.rate >= game.top**0.5:
            game.sell(game.left)
