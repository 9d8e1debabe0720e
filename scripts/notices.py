"""Writes the licence notices of every crate that the window, the command and the plug-ins link on this system."""

import json
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

Package = dict[str, Any]

# Fonts keep their licences in text files beside them.
NOTICE = re.compile(
    r"(^|/)((un)?licen[cs]e|copying|copyright|notice)[^/]*$|^(licenses/.*|fonts/.*\.txt)$", re.IGNORECASE
)
CODE = {".rs", ".py", ".toml", ".yml", ".html"}
PREFACE = """\
dilato is under the MIT or the Apache 2.0 licence, at your choice: see LICENSE-MIT and LICENSE-APACHE. So is Rust's
standard library, which is part of it. The recordings that its models learnt from are credited in models/credits.csv.

It also holds the crates below, unchanged. The source of each is at https://crates.io/crates/NAME/VERSION.
Those under the Mozilla Public License 2.0 (MPL-2.0), such as symphonia, stay under it, and you may get their source
there. Its text is also at https://www.mozilla.org/MPL/2.0/.
"""


def cargo(*words: str) -> str:
    return subprocess.run(["cargo", *words, "--locked"], check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout


def linked() -> list[Package]:
    roots = ["--package", "dilato", "--package", "dilato-plugin", "--features", "dilato/window"]
    tree = cargo("tree", *roots, "--edges", "normal,no-proc-macro", "--prefix", "none")
    wanted = {tuple(line.split()[:2]) for line in tree.splitlines()}
    packages = json.loads(cargo("metadata", "--format-version", "1", "--features", "window"))["packages"]
    return [each for each in packages if each["source"] and (each["name"], f"v{each['version']}") in wanted]


def texts_of(package: Package) -> set[str]:
    folder = Path(package["manifest_path"]).parent
    files = (path for path in folder.rglob("*") if path.is_file() and path.suffix not in CODE)
    notices = (path for path in files if NOTICE.search(path.relative_to(folder).as_posix()))
    return {path.read_text(encoding="utf-8", errors="replace").strip() for path in notices}


def notices() -> str:
    lines = [PREFACE]
    owners = defaultdict(list)
    for package in linked():
        name, texts = f"{package['name']} {package['version']}", texts_of(package)
        # A crate that ships no text of its own is under the standard text, which others below have.
        holders = "" if texts else f", by {', '.join(package['authors']) or package['repository']}"
        lines.append(f"{name}: {package['license'] or 'see its text below'}{holders}")
        for text in sorted(texts):
            owners[text].append(name)
    lines += [f"\n{'=' * 80}\n{', '.join(names)}\n{'=' * 80}\n\n{text}" for text, names in owners.items()]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(notices(), encoding="utf-8")
