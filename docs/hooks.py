"""MkDocs hooks that add what docs/ lacks: the README, the Python reference and the linked files."""

import os
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

DOCS = Path(__file__).resolve().parent
ROOT = DOCS.parent
_INTEGRATIONS = {file.stem for file in ROOT.glob("client/ratewise/[a-z]*.py")} - {"internal"}
MODULES = [
    "ratewise",
    *(f"ratewise.{name}" for name in sorted(_INTEGRATIONS)),
    "ratewise_service",
    "ratewise_gp",
    "ratewise_gp.sklearn",
]
# Users meet this class in `Solution.front`, but never import it.
_CANDIDATE = """
::: ratewise_gp.solving.Candidate
    options: {heading_level: 2, show_root_full_path: false}
"""
# A block of code is matched too, so that nothing within it is taken for a link.
_LINK = re.compile(r"(?s:```.*?```)|\[([^][]*)\]\((?!\w+:|#)([^)#\s]+)(#[^)\s]*)?\)")


def on_config(config: MkDocsConfig) -> None:
    sections = {title: pages for entry in config.nav[1:] for title, pages in entry.items()}
    listed = {page for pages in sections.values() for page in pages}
    for page in sorted({file.name for file in DOCS.glob("*.md")} - listed):
        sections["Measurements" if page.endswith("-results.md") else "Reference"].append(page)
    sections["Python"] += [{module: f"python/{module}.md"} for module in MODULES]


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pages = {f"python/{module}.md": f"::: {module}\n" for module in MODULES}
    pages["python/ratewise_gp.md"] += _CANDIDATE
    for page in files.documentation_pages():
        page.content_string = _relinked(Path(page.abs_src_path), pages)
    pages["index.md"] = _relinked(ROOT / "README.md", pages)
    for name, text in pages.items():
        files.append(File.generated(config, name, content=text))
    return files


def _relinked(source: Path, pages: dict[str, str]) -> str:
    """Return a page with links that work in the site, and add the pages that they need."""

    def relink(link: re.Match[str]) -> str:
        if link[2] is None:
            return link[0]
        target = Path(os.path.normpath(source.parent / link[2]))
        if not target.exists():
            return link[0]  # MkDocs reports it.
        if target.is_relative_to(DOCS):
            return f"[{link[1]}]({target.relative_to(DOCS).as_posix()}{link[3] or ''})"
        if target == ROOT / "README.md":
            return f"[{link[1]}](index.md{link[3] or ''})"
        path = target.relative_to(ROOT).as_posix()
        if target.is_dir():
            return f"{link[1]} (`{path}/` in the repository)"
        text = target.read_text("utf-8")
        pages[f"repository/{path}.md"] = f"# {path}\n\n````{target.suffix[1:]}\n{text}\n````\n"
        return f"[{link[1]}](repository/{path}.md)"

    return _LINK.sub(relink, source.read_text("utf-8"))
