"""What preparation did to a recording, for the log and for the result."""

from dataclasses import dataclass, field

import numpy as np

from ..runtime.messages import logger
from ..types import Params


@dataclass
class Account:
    """The steps, and by cause what was left out: (start, stop) seconds, or indices of epochs."""

    steps: list[str] = field(default_factory=list)
    left_out: dict[str, list] = field(default_factory=dict)

    def say(self, sentence: str) -> None:
        """Log a step, and keep it."""
        logger.info(sentence)
        self.steps.append(sentence)

    def leave_out(self, cause: str, where: np.ndarray) -> None:
        """Keep the times or the epochs that one cause took."""
        if len(where):
            self.left_out[cause] = self.left_out.get(cause, []) + where.tolist()

    def params(self) -> Params:
        """Return what to keep on the result."""
        return {"preparation": self.steps, "left_out": self.left_out}


def joint_account(accounts: list[Account], argument: str) -> Account:
    """Join the accounts of several recordings, naming each if there is more than one."""
    joint = Account()
    for index, each in enumerate(accounts):
        name = f"{argument}[{index}]: " * (len(accounts) > 1)
        joint.steps += [name + step for step in each.steps]
        joint.left_out |= {name + cause: where for cause, where in each.left_out.items()}
    return joint
