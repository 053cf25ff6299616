"""Regenerate what the manual and the course show: outputs, pictures and the page of methods.

``python docs/refresh.py PAGE...`` refreshes the given pages and notebooks. Without arguments it
refreshes all of them.

The examples of a page run in order, in one folder, and its Python blocks share one namespace:

- Every ``python`` block runs. The ``text`` block directly after it shows what it prints.
- A ``sh`` block runs if it starts with ``mlcseg`` and a ``text`` block follows it directly.
- A block that opens with ``csv title="beam.csv"`` is saved under that name.
"""

import contextlib
import io
import os
import re
import runpy
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

DOCS = Path(__file__).resolve().parent
BLOCK = re.compile(
    r"""^(?P<example>```(?P<language>\w+)(\ title="(?P<title>[\w.-]+)")?\n(?P<code>.*?)^```)$
    (\n+```text\n(?P<shown>.*?)\n?^```$)?""",
    re.DOTALL | re.MULTILINE | re.VERBOSE,
)


def methods_page():
    return runpy.run_path(str(DOCS / "methods_page.py"))["methods_page"]()


def pages():
    """Return every page whose examples run."""
    root = DOCS.parent
    return sorted([*root.glob("*.md"), root / "notebooks" / "README.md", *DOCS.glob("*.md")])


def is_shell_example(block):
    has_output = block["shown"] is not None
    return has_output and block["language"] == "sh" and block["code"].startswith("mlcseg ")


def run_shell(commands):
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "COLUMNS": "80", "PYTHONUTF8": "1"}
    return subprocess.check_output(["sh", "-ec", commands], env=environment, encoding="utf-8")


def run_python(code, namespace):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(code, namespace)
    return printed.getvalue()


def without_times(text):
    """Mask the times. Their digits set the width of a table, so mask that width too."""
    masked, count = re.subn(r"\b\d[\d.]*(e-?\d+)? [mµ]?s\b", "TIME", text)
    return re.sub(r"([ ─])\1+", r"\1", masked) if count else text


def with_outputs(text):
    """Run a page's examples in the current folder, and return the page with their outputs.

    An output that differs only in its times stays as it is, so a current page comes back unchanged.
    """
    namespace = {}

    def run(block):
        if block["language"] == "python":
            printed = run_python(block["code"], namespace)
        elif is_shell_example(block):
            printed = run_shell(block["code"])
        else:
            if block["language"] == "csv" and block["title"]:
                Path(block["title"]).write_text(block["code"], "utf-8")
            return block[0]
        printed = "\n".join(line.rstrip() for line in printed.splitlines()).strip("\n")
        if printed and without_times(printed) == without_times(block["shown"] or ""):
            return block[0]
        return block["example"] + (f"\n\n```text\n{printed}\n```" if printed else "")

    return BLOCK.sub(run, text)


def refresh_page(page):
    text = methods_page() if page == DOCS / "methods.md" else page.read_text("utf-8")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        refreshed = with_outputs(text)
        for name in re.findall(r"\]\(pictures/([\w.-]+)\)", text):
            shutil.copyfile(name, DOCS / "pictures" / name)
    if refreshed != text or page.name == "methods.md":
        page.write_text(refreshed, "utf-8")


def refresh_notebook(path):
    import nbclient
    import nbformat

    notebook = nbformat.read(path, 4)
    nbclient.execute(notebook, record_timing=False, coalesce_streams=True)
    notebook.metadata.pop("language_info", None)
    nbformat.write(notebook, path)


def refresh(paths):
    """Refresh each file in a process of its own, since examples register methods."""
    for path in paths:
        if not path.is_file() or path.suffix not in (".md", ".ipynb"):
            sys.exit(f"{path} is not a page or a notebook; name an existing .md or .ipynb file.")
    if len(paths) > 1:
        for path in paths:
            subprocess.run([sys.executable, __file__, path], check=True)
    elif paths[0].suffix == ".md":
        refresh_page(paths[0])
    else:
        refresh_notebook(paths[0])


if __name__ == "__main__":
    os.environ["MLCSEG_PROGRESS"] = "0"  # a saved output should not depend on the machine's speed
    everything = [*pages(), *sorted((DOCS.parent / "notebooks").glob("*.ipynb"))]
    refresh([Path(name).resolve() for name in sys.argv[1:]] or everything)
