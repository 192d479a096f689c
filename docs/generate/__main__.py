"""Write the pages of docs/generated from the code, the catalogue and the reference runs.

    python docs/generate [--check | --pictures]

The pages are committed, so that they can be read without building the site. `--check` only says which
are out of date. `--pictures` also draws the galleries anew, which needs the data of all suites.
"""

import sys
from pathlib import Path

import algorithms_page
import commands_page
import gallery_page
import keys_page
import leaderboard_page
import variants_page

FOLDER = Path(__file__).resolve().parents[1] / "generated"
_PAGES = {
    "commands": commands_page,
    "keys": keys_page,
    "algorithms": algorithms_page,
    "gallery": gallery_page,
    "variants": variants_page,
    "leaderboard": leaderboard_page,
}


def main(flags: list[str]) -> None:
    if "--pictures" in flags:
        gallery_page.draw_pictures(FOLDER)
        variants_page.draw_pictures(FOLDER)
    outdated = []
    for name, module in _PAGES.items():
        head = f"<!-- Written by docs/generate/{module.__name__}.py. Edit that, and not this. -->"
        path, text = (
            FOLDER / f"{name}.md",
            "\n\n".join(filter(None, [head, *module.blocks()])) + "\n",
        )
        if not path.is_file() or path.read_text(encoding="utf-8") != text:
            outdated.append(path.name)
            if "--check" not in flags:
                path.write_text(text, encoding="utf-8", newline="\n")
    if outdated and "--check" in flags:
        sys.exit(f"Out of date: {', '.join(outdated)}. Run: python docs/generate")


if __name__ == "__main__":
    main(sys.argv[1:])
