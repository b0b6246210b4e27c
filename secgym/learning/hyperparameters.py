"""What `train --param` takes."""

from typing import Annotated, Any

from pydantic import Field, field_validator

from secgym.validation import Record, Whole

_Count = Annotated[Whole, Field(ge=1, le=10**6)]
_Positive = Annotated[float, Field(gt=0, le=1e6)]


class Hyperparameters(Record):
    """Where Stable-Baselines3's PPO has the same one, it has the same name."""

    net_arch: tuple[Annotated[Whole, Field(ge=1, le=1024)], ...] = (32, 32)
    """The widths of the hidden layers."""
    shared: bool = True
    """Whether one network scores each option, where the problem allows that."""
    learning_rate: _Positive = 3e-3
    ent_coef: Annotated[float, Field(ge=0, le=1e6)] = 0.01
    """This and the learning rate fall linearly to 0."""
    clip_range: _Positive = 0.2
    n_steps: _Count = 4096
    """Arrivals between updates."""
    n_epochs: _Count = 4
    batch_size: _Count = 512
    group: Annotated[Whole, Field(ge=2, le=4096)] = 8
    """Episodes on the same instance and order, whose mean return is their baseline."""
    pool_size: _Count = 512
    temperature: _Positive = 0.1
    """An instance of the pool whose ratio is this much easier is drawn e times less often."""
    attack_effort: _Positive = 0.1
    """Seconds of estimated work in the adversary's shortest search."""
    share: Annotated[float, Field(ge=0, le=1)] = 0.5
    """Of the episodes that come from the user's instances or distribution, where there is an adversary too."""

    @field_validator("net_arch", mode="before")
    @classmethod
    def _from_text(cls, widths: Any) -> Any:
        """Also "64,64" and 64, as a shell makes brackets awkward."""
        if isinstance(widths, str):
            return [int(part) if part.strip().isdigit() else part for part in widths.split(",")]
        return [widths] if isinstance(widths, int) else widths
