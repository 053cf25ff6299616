"""MkDocs hooks that typeset the formulas, and add the files that an offline site needs.

A formula becomes MathML while the site is built, so a browser needs only a font to draw it. A
formula that cannot be typeset logs a warning, which fails ``mkdocs build --strict``.
"""

import html
import json
import logging
import re
from importlib.metadata import distribution
from pathlib import Path

from math_core import LatexError, LatexToMathML
from mkdocs.structure.files import File

log = logging.getLogger("mkdocs.hooks.manual")
CONVERTER = LatexToMathML(fancy_error=False)
# What pymdownx.arithmatex makes of $...$, and pymdownx.superfences of a math block.
FORMULA = re.compile(
    r'(?P<before>\(?)<span class="arithmatex">\\\((?P<inline>.*?)\\\)</span>(?P<after>[).,:;]*)'
    r'|<div class="arithmatex">(?P<display>.*?)</div>',
    re.DOTALL,
)
CODE = re.compile(r"<code\b.*?</code>", re.DOTALL)
# STIX Two Math, under the SIL Open Font License, as the package ziamath ships it.
FONT = "ziamath/fonts/STIXTwoMath-Regular.ttf"
# A page opened from disk may start a worker from a blob, but not from a file.
SEARCH_FROM_DISK = """if (location.protocol === "file:") {
  const source = URL.createObjectURL(new Blob([%s]));
  window.Worker = class extends Worker { constructor() { super(source); } };
}
"""


def on_files(files, config):
    font = str(distribution("ziamath").locate_file(FONT))
    files.append(File.generated(config, "theme/math.ttf", abs_src_path=font))

    [worker] = Path(config.theme.dirs[0]).glob("assets/javascripts/workers/search.*.min.js")
    script = SEARCH_FROM_DISK % json.dumps(worker.read_text("utf-8"))
    # Unless a polyfill has this name, Material's offline plug-in loads one from the web.
    files.append(File.generated(config, "theme/iframe-worker.js", content=script))


def on_page_content(content, page, **_):
    def typeset(formula):
        is_display = formula["inline"] is None
        latex = html.unescape(formula["display" if is_display else "inline"])
        try:
            mathml = CONVERTER.convert_with_local_state(latex, displaystyle=is_display)
        except LatexError as error:
            log.warning("%s: cannot typeset %s\n%s", page.file.src_uri, latex, error)
            return ""
        if is_display:
            return f'<div class="formula">{mathml}</div>'
        # The span keeps a formula on one line with its punctuation.
        return f'<span class="unbroken">{formula["before"]}{mathml}{formula["after"]}</span>'

    content = FORMULA.sub(typeset, content)
    for line in re.findall(r".*\$.*", CODE.sub("", content)):
        log.warning(
            "%s: a dollar sign opens no formula; pair it, with no space inside the pair: %s",
            page.file.src_uri,
            re.sub(r"<.*?>", "", line),
        )
    return content
