"""The one rule for the evoked response: each condition's mean over trials is no connectivity.

Subtracting a mean ties its trials together. Where that matters to a test that takes them as
independent, the condition is instead reflected so that its last trial holds the mean (Householder),
and that trial goes. No information is lost, and each other trial stays nearly as it was.
"""

import numpy as np

from ..runtime.checks import is_auto
from .account import Account

_MANY_EPOCHS = 10  # with fewer, the mean is a large part of each epoch
_FEWEST_IN_CONDITION = 5  # rarer ones share a mean, since their own would take most of their data
_NEGLIGIBLE = 0.03  # of the degrees of freedom: a 5 % test then errs in 5.3 %


def is_removed(remove_evoked: bool | str, n_epochs: int) -> bool:
    """Settle the argument ``remove_evoked``."""
    if is_auto(remove_evoked):
        return n_epochs >= _MANY_EPOCHS
    if remove_evoked and n_epochs < 2:
        raise ValueError(
            "remove_evoked=True needs Epochs with at least 2 epochs. Pass remove_evoked=False."
        )
    return bool(remove_evoked)


def subtract_evoked(
    data: list[np.ndarray] | np.ndarray,
    codes: np.ndarray,
    sound: np.ndarray,
    account: Account,
    *,
    independent: bool,
    n_allowed: int = 0,
) -> tuple[int, list[int]]:
    """Subtract in place the mean of each condition's ``sound`` epochs.

    Returns the number of means, and the epochs that must go for the rest to be ``independent``.
    The method's test allows for ``n_allowed`` means by itself.
    """
    conditions, spent = _conditions(codes), []
    reflect = independent and len(conditions) - n_allowed > _NEGLIGIBLE * len(codes)
    for members in conditions:
        basis = members[sound[members]] if sound[members].mean() > 0.5 else members
        shift = sum(data[index] for index in basis) / len(basis)
        if reflect:
            shift += (data[basis[-1]] - shift) / (1 + np.sqrt(len(basis)))
            spent.append(int(basis[-1]))
        for index in members:
            data[index] -= shift
    cost = ", at the cost of one trial each" * reflect
    account.say(f"Removed the evoked response of {len(conditions)} condition(s){cost}.")
    return len(conditions), spent


def level_conditions(data: np.ndarray, codes: np.ndarray, account: Account) -> np.ndarray:
    """Give all conditions of (trials, ...) one mean, for methods that remove it themselves."""
    if len(_conditions(codes)) < 2:
        return data
    overall, sound = data.mean(axis=0), np.ones(len(codes), bool)
    _, spent = subtract_evoked(data, codes, sound, account, independent=True, n_allowed=1)
    data += overall
    return np.delete(data, spent, axis=0) if spent else data


def _conditions(codes: np.ndarray) -> list[np.ndarray]:
    """List the epochs that share a mean."""
    _, labels, counts = np.unique(codes, return_inverse=True, return_counts=True)
    rare = counts[labels] < _FEWEST_IN_CONDITION
    labels[rare] = -1 if rare.sum() > 1 else counts.argmax()
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]
