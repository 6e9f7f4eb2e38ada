"""The types of the options' values, each of which says what it needs if it gets something else."""

import argparse
import math
import re
from collections.abc import Callable
from typing import TypeAlias

Parse: TypeAlias = Callable[[str], float | str]


def number(
    convert: Callable[[str], float], allowed: Callable[[float], bool], wanted: str, *words: str
) -> Parse:
    """Make an argument type that takes an allowed number, or one of ``words``."""

    def parse(text: str) -> float | str:
        if text in words:
            return text
        try:
            value = convert(text)
        except ValueError:
            value = math.nan
        if not (math.isfinite(value) and allowed(value)):
            raise argparse.ArgumentTypeError(f"needs {' or '.join([wanted, *words])}; got {text!r}")
        return value

    return parse


def count(*words: str) -> Parse:
    """Take 1, 2, 3 and so on."""
    return number(int, lambda value: value > 0, "a whole number above 0", *words)


def whole(*words: str) -> Parse:
    """Take a count, or 0."""
    return number(int, lambda value: value >= 0, "a whole number of at least 0", *words)


def positive(*words: str) -> Parse:
    """Take a number above 0."""
    return number(float, lambda value: value > 0, "a number above 0", *words)


def weight(*words: str) -> Parse:
    """Take a penalty, which 0 turns off."""
    return number(float, lambda value: value >= 0, "a number of at least 0", *words)


SECONDS = number(float, math.isfinite, "a time in seconds")


def switch(text: str) -> bool | str:
    """Read ``true``, ``false`` or ``auto``."""
    words: dict[str, bool | str] = {"true": True, "yes": True, "false": False, "no": False}
    if (value := (words | {"auto": "auto"}).get(text.lower())) is None:
        raise argparse.ArgumentTypeError(f"needs true, false or auto; got {text!r}")
    return value


def labelled(text: str) -> tuple[str, list[str]]:
    """Read ``move=T1,T2``. A bare name is its own label."""
    name, equals, labels = text.partition("=")
    parts = [part.strip() for part in (name, *(labels.split(",") if equals else [name]))]
    if not all(parts) or "," in name:
        raise argparse.ArgumentTypeError(f"needs a form such as name=a,b; got {text!r}")
    return parts[0], parts[1:]


def band(text: str) -> tuple[str, tuple[float, float] | None]:
    """Read ``beta``, ``beta=13-25`` or ``13-25``."""
    name, equals, edges = text.partition("=")
    if limits := re.fullmatch(r"(\d*\.?\d+)[-,:](\d*\.?\d+)", edges if equals else name):
        return name, (float(limits[1]), float(limits[2]))
    if equals:
        raise argparse.ArgumentTypeError(f"needs a form such as beta=13-25; got {text!r}")
    return name, None
