"""What chance decided in one episode, from which it can be played again."""

from secgym import coins
from secgym.coins import KEY, OUTCOMES, SCRIPT_LENGTH, State
from secgym.validation import Index, Record


class Episode(Record):
    """One episode in full: its order, and its coins (the algorithm's random draws) as a seed `key` or as `outcomes`."""

    order: tuple[Index, ...]
    key: Index = 0
    outcomes: tuple[Index, ...] | None = None

    def coin_state(self) -> State:
        state = coins.new_state(scripted=self.outcomes is not None)
        script = (self.outcomes or ())[:SCRIPT_LENGTH]
        state[KEY], state[OUTCOMES : OUTCOMES + len(script)] = self.key, script
        return state
