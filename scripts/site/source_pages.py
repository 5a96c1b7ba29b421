"""An MkDocs hook: a file of the project that the manual links to, such as an example, becomes a page.

So a link such as `../examples/ppo.py` works both in the Markdown and on the site. A link to a file that does
not exist is left as it is, and fails the build.
"""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel

ROOT = Path(__file__).parents[2]
LINK_OUT_OF_DOCS = re.compile(r"\]\(\.\./([^)#]+)\)")
FENCE = "`" * 8  # longer than any in the file


def page_for(path: str) -> str:
    return f"source/{path}.md"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pages = files.documentation_pages()
    linked = {path for page in pages for path in LINK_OUT_OF_DOCS.findall(page.content_string)}
    for path in sorted(linked):
        source = ROOT / path
        if source.is_file():
            code = source.read_text(encoding="utf-8")
            text = f"# `{path}`\n\n{FENCE}{source.suffix.lstrip('.')}\n{code}\n{FENCE}\n"
            page = File.generated(config, page_for(path), content=text, inclusion=InclusionLevel.NOT_IN_NAV)
            files.append(page)
    return files


def on_page_markdown(markdown: str, files: Files, **_: object) -> str:
    def redirected(link: re.Match[str]) -> str:
        page = page_for(link[1])
        return f"]({page})" if files.get_file_from_path(page) else link[0]

    return LINK_OUT_OF_DOCS.sub(redirected, markdown)
