"""Sharing effort among plans, by what has been working."""

from collections.abc import Collection, Mapping

from pydantic import BaseModel

from secgym.runs.racing import WORST

DISTINCT = 1e-4
"""Two ratios that differ by less than this share are taken for the same idea."""
_SHARES_BY_RANK = (5.0, 1.5, 1.0, 0.6, 0.4, 0.3)
_LEVEL, _OUT_OF_TOUCH, _FADING = 1e-3, 5e-3, 0.15


class ArmStats(BaseModel):
    """How one plan has done."""

    due: float = 0.0
    """Its effort so far, each part divided by its share at the time. The least goes next."""
    form: float = WORST
    """Its best ratio, which fades towards its later ones, so that one stroke of luck does not pay for ever."""
    failures: int = 0
    """Runs in a row that brought nothing new."""

    def enter(self, ratio: float) -> None:
        if ratio < WORST:
            self.form = min(ratio, self.form + _FADING * (ratio - self.form))


class Portfolio(BaseModel):
    accounts: dict[str, ArmStats] = {}
    effort: int = 0

    def next_of(self, kinds: Collection[str]) -> str:
        now = min((self.accounts[kind].due for kind in kinds if kind in self.accounts), default=0.0)
        return min(kinds, key=lambda kind: self.accounts.setdefault(kind, ArmStats(due=now)).due)

    def explorer_share(self, kind: str, explorers: Collection[str], lead: float) -> float:
        """By the rank of its form, shared among those level with it; and less if it keeps finding the same.

        None ranks first if all are well behind `lead`.
        """
        account, forms = self.accounts[kind], sorted(self.accounts.get(each, ArmStats()).form for each in explorers)
        bests = [lead, *forms] if forms[0] > lead + _OUT_OF_TOUCH * abs(lead) else forms
        level = [
            share
            for share, best in zip(_SHARES_BY_RANK, bests, strict=False)
            if abs(best - account.form) <= _LEVEL * abs(best)
        ]
        return sum(level) / len(level) * max(0.2, 0.8**account.failures)

    def refiner_share(self, kind: str, least: float) -> float:
        return least + 4 * 0.6 ** self.accounts[kind].failures

    def wake(self, refiners: Mapping[str, object]) -> None:
        """A new idea leads, so what failed on the old one deserves another try, and soon."""
        now = sorted(account.due for account in self.accounts.values())[min(1, len(self.accounts) - 1)]
        for kind in self.accounts.keys() & refiners.keys():
            account = self.accounts[kind]
            account.failures, account.due = min(account.failures, 1), min(account.due, now)
