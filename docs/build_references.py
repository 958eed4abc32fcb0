"""Write the bibliography into docs/references.md: python docs/build_references.py"""

from pathlib import Path

from survboot._bibliography import SOURCES

PAGE = Path(__file__).with_name("references.md")
HEADING = "## Bibliography\n"


def built(page: str) -> str:
    """The page with all that follows the heading replaced. A heading gives an entry its anchor."""
    entries = [f"\n### {s.citation}\n\n{s.reference}\n" for s in SOURCES.values()]
    return page[: page.index(HEADING)] + HEADING + "".join(entries)


if __name__ == "__main__":
    PAGE.write_text(built(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
