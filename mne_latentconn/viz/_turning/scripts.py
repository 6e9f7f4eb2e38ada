"""The scripts and data of a page, which needs no other file."""

import base64
import functools
import gzip
import hashlib
import json
from importlib.resources import files

_SOURCES = ("geometry.js", "drawing.js", "overlay.js", "view.js", "start.js")


def pack(text: str) -> str:
    """Compress text into characters that mean nothing to HTML or JavaScript."""
    return base64.b64encode(gzip.compress(text.encode(), 6, mtime=0)).decode()


def pack_json(content: object) -> str:
    """Pack plain data. Users' text reaches a page in this way alone."""
    return pack(json.dumps(content, separators=(",", ":")))


def key_of(text: str) -> str:
    """Name a script or a mesh by its content, so that a page holds it once."""
    return "latentconn-" + hashlib.sha256(text.encode()).hexdigest()[:16]


def store(packed: str) -> tuple[str, str]:
    """Return a key, and a script that leaves packed text where the views look for that key."""
    key = key_of(packed)
    return key, f'(window.latentconnStore ??= {{}})["{key}"] = "{packed}";'


@functools.cache
def library() -> tuple[str, str]:
    """Return the key and script of plotly.js, packed to two fifths, under its readable notice."""
    from plotly.offline import get_plotlyjs

    source = get_plotlyjs()
    key, script = store(pack(source))
    return key, f"{source[: source.index('*/') + 2]}\n{script}"


@functools.cache
def program() -> tuple[str, str]:
    """Return the key and script of the views. It runs those that carry its key."""
    folder = files(__package__)
    source = "\n".join((folder / name).read_text("utf-8") for name in _SOURCES)
    style = json.dumps((folder / "view.css").read_text("utf-8"))
    key = key_of(source + style)
    return key, f'(() => {{\n"use strict";\n{source}\nstart("{key}", {style});\n}})();'
