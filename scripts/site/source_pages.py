"""An MkDocs hook: a file of the project that the manual links to, such as an example, becomes a page.

So a link such as `../examples/own_rule.py` works both in the Markdown and on the site. A Python file's whole
path in code type becomes such a link too. A link to a file that does not exist is left as it is, and fails
the build.
"""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[2]
LINK_OUT_OF_DOCS = re.compile(r"\]\(\.\./([^)#]+)\)")
FOLDERS = "terminal_env|baselines|agents|train|benchmarks|examples|scripts|tests"
BARE_PATH = re.compile(rf"(?<!\[)`((?:{FOLDERS})/[\w/]+\.py)`(?!\])")
FENCE = "`" * 8  # longer than any in the file
NOT_SEARCHED = "---\nsearch: {exclude: true}\n---\n"


def page_for(path: str) -> str:
    return f"source/{path}.md"


def with_paths_linked(markdown: str) -> str:
    """Blocks of code stay as they are."""
    parts = re.split(r"(?ms)(^```.*?^```)", markdown)
    parts[::2] = [BARE_PATH.sub(r"[\g<0>](../\1)", text) for text in parts[::2]]
    return "".join(parts)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    texts = [with_paths_linked(page.content_string) for page in files.documentation_pages()]
    linked = {path for text in texts for path in LINK_OUT_OF_DOCS.findall(text)}
    for path in sorted(linked):
        source = ROOT / path
        if source.is_file():
            code = source.read_text(encoding="utf-8")
            text = f"{NOT_SEARCHED}# `{path}`\n\n{FENCE}{source.suffix.lstrip('.')}\n{code}\n{FENCE}\n"
            page = File.generated(config, page_for(path), content=text, inclusion=InclusionLevel.NOT_IN_NAV)
            files.append(page)
    return files


def on_page_markdown(markdown: str, page: Page, files: Files, **_: object) -> str:
    if page.file.generated_by:
        return markdown

    def redirected(link: re.Match[str]) -> str:
        target = page_for(link[1])
        return f"]({target})" if files.get_file_from_path(target) else link[0]

    return LINK_OUT_OF_DOCS.sub(redirected, with_paths_linked(markdown))
