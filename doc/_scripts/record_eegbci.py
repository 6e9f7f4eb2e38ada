"""Run the tutorial on real EEG, and keep what it prints and draws in doc/recorded/.

The manual shows these files, and so builds without the data. Each block's output goes to the files
that the text after it names. MNE downloads the recordings (7 MB) if they are not on disk.
"""

import contextlib
import io
import re
from itertools import pairwise
from pathlib import Path

import matplotlib.pyplot as plt
import mne
from sphinx_gallery.py_source_parser import split_code_and_text_blocks

DOC = Path(__file__).resolve().parents[1]
TUTORIAL = DOC.parent / "tutorials" / "eegbci_dataset.py"
WIDTH = 900  # pixels, about that of the manual's column


def run_block(code, namespace):
    """Return what the code prints and draws, as the contents of files by their suffix."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(code, namespace)
    text = printed.getvalue().encode()
    pictures = [small_picture(plt.figure(number)) for number in plt.get_fignums()]
    plt.close("all")
    return {"txt": [text] if text else [], "webp": pictures}


def small_picture(figure):
    file = io.BytesIO()
    figure.savefig(file, format="webp", dpi=min(WIDTH / figure.get_figwidth(), 100))
    return file.getvalue()


def main():
    plt.switch_backend("agg")
    mne.set_log_level("warning")
    blocks, namespace, files = split_code_and_text_blocks(TUTORIAL)[1], {}, {}
    for block, following in pairwise(blocks):
        if block.type != "code":
            continue
        for suffix, contents in run_block(block.content, namespace).items():
            names = re.findall(rf":: /(recorded/\w+\.{suffix})", following.content)
            if len(names) != len(contents):
                raise SystemExit(
                    f"The code at line {block.lineno} gives {len(contents)} .{suffix} files, and "
                    f"the text after it shows {len(names)}."
                )
            files.update(zip(names, contents, strict=True))
    for name, content in files.items():
        (DOC / name).write_bytes(content)


if __name__ == "__main__":
    main()
