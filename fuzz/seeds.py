"""The inputs that each fuzz target starts from.

They come from the command's cases: the files that a case makes, and the arguments that it gives.
"""

import hashlib
import re
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

CASES = Path(__file__).resolve().parent.parent / "tests" / "cases"

# Stands in for the command, and keeps what it is given.
RECORDER = r"""overspill() { printf '%s\0' "$@" >>.arguments; cat >"stdin-$((++calls))"; }"""

# Some cases make thousands of files that are alike.
FILES_OF_A_CASE = 8

LOG_FORMATS = [
    b'$remote_addr - $remote_user [$time_local] "$request" $status $body_bytes_sent',
    b"log_format a escape=json '$time_iso8601|$host|$uri$is_args$args' '|$upstream_status';",
    rb'LogFormat "%h %l %u %t \"%r\" %>s %b \"%{Referer}i\" \"%{User-agent}i\"" combined',
    b"%{%d/%b/%Y %T}t %v:%p %m %U%q %H %D",
]

CHUNK_LENS = [b"\x06", b"\x3f"]


@dataclass
class Material:
    """What seeds are made of."""

    files: set[bytes] = field(default_factory=set)
    #: The arguments of each case, with its files.
    cases: list[tuple[list[bytes], list[bytes]]] = field(default_factory=list)


def longest(target: str) -> int:
    """The length of a target's longest input."""
    return {"parquet_files": 8192, "sizes": 64, "values": 256}.get(target, 512)


def write(corpus: Path, targets: list[str], real_files: Path | None) -> None:
    """Adds seeds to the folder of each target under `corpus`."""
    material = from_cases()
    if real_files:
        material.files.update(starts_of_files(real_files).values())
    for target in targets:
        (corpus / target).mkdir(parents=True, exist_ok=True)
        for seed in seeds(target, material):
            seed = seed[: longest(target)]
            (corpus / target / hashlib.sha1(seed).hexdigest()).write_bytes(seed)


def from_cases() -> Material:
    material = Material()
    for case in (case for path in CASES.glob("*.txt") for case in path.read_text().split("\n\n")):
        if re.search("^= ", case, re.MULTILINE):
            continue
        script = "\n".join([RECORDER, *re.findall(r"^\$ (.*)", case, re.MULTILINE)])
        with tempfile.TemporaryDirectory() as folder:
            command = ["timeout", "5", "bash", "-c", script]
            subprocess.run(command, cwd=folder, input=b"", capture_output=True, check=False)
            made = starts_of_files(Path(folder))
        arguments = made.pop(".arguments", b"").split(b"\0")
        files = [made[name] for name in sorted(made) if made[name]][:FILES_OF_A_CASE]
        material.files.update(files)
        material.cases.append((arguments, files))
    return material


def starts_of_files(folder: Path) -> dict[str, bytes]:
    """By each file's path in `folder`, a little more of it than any target takes."""
    starts = {}
    for path in filter(Path.is_file, folder.rglob("*")):
        with path.open("rb") as file:
            starts[str(path.relative_to(folder))] = file.read(longest("parquet_files") + 1)
    return starts


def seeds(target: str, material: Material) -> Iterator[bytes]:
    """Each seed starts with the bytes that its target takes as settings."""
    parquet = [file for file in material.files if file.startswith(b"PAR1")]
    texts = sorted(material.files.difference(parquet))
    json = [text for text in texts if text.lstrip().startswith((b"{", b"["))]
    arguments = {argument for arguments, _ in material.cases for argument in arguments}
    match target:
        case "csv_reader" | "csv_vectors":
            yield from (start + text for text in texts for start in CHUNK_LENS)
        case "json_lines" | "json_documents":
            yield from (start + text for text in json for start in CHUNK_LENS)
        case "dialects":
            yield from (bytes([n % 128, 9]) + text for n, text in enumerate(texts))
        case "log_lines":
            yield from (bytes([choice, 40]) + text for text in texts for choice in (15, 31))
        case "log_formats":
            logs = [text for text in texts if b" HTTP/" in text]
            yield from (b"\x20" + it + b"\n" + log for it in LOG_FORMATS for log in logs)
            for words, files in material.cases:
                formats = [it for flag, it in pairwise(words) if flag == b"--log-format"]
                yield from (b"\x20" + it + b"\n" + file for it in formats for file in files)
        case "expressions":
            yield from (with_our_columns(it) + b'\n12.5\nab c\n{"a":[1,"x"]}' for it in arguments)
        case "values":
            fields = sorted({it for text in texts for it in re.split(b'[,;\t\n"]', text[:512])})
            for n, pair in enumerate(pairwise(fields)):
                yield bytes([n % 16]) + b"\n".join(pair)
        case "sizes":
            yield from (it for it in arguments if it[:1].isdigit())
        case "parquet_files":
            yield from (file for file in parquet if len(file) <= longest(target))
        case _:
            # These damage files of their own, at a place that the first bytes choose.
            yield from (bytes([n, 37 * n % 256, 0, 1]) + texts[n % len(texts)] for n in range(256))


def with_our_columns(expression: bytes) -> bytes:
    """Renames the columns to those that the target `expressions` has."""
    column = rb"\b(?!(?:and|or|not|in|as)\b)[a-z_]+\b(?![(\w])"
    return re.sub(column, lambda name: [b"a", b"b", b"j"][len(name[0]) % 3], expression)
