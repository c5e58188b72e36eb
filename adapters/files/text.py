"""From bytes on disk to text: unpacking, decoding and line ends, all within limits."""

import bz2
import codecs
import gzip
import io
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import chain
from pathlib import Path, PurePosixPath
from typing import IO, Any, cast

from adapters.errors import InputError
from adapters.values.dialect import LINE_ENDS, Dialect

BLOCK = 1 << 20
MAX_LINE = 1 << 20
MAX_DEPTH = 100
"""How deep XML elements and GML lists may nest."""
MAX_UNPACKED = 8 << 30
MAX_EXPANSION = 200
"""How many times its own size an archive may unpack to, once it passes `FREE_UNPACKED`."""
FREE_UNPACKED = 16 << 20

_NOT_DATA = re.compile(r"(^|/)(__MACOSX|\.|readme|licen[cs]e|citing|meta\.)", re.IGNORECASE)
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""")


class TextFile:
    """One input file. Reading it fills in `detected` and `warnings`."""

    def __init__(self, path: Path, dialect: Dialect, option_prefix: str | None = "--") -> None:
        """Without a prefix, no option says how this file is written."""
        self.path = path
        self.detected: dict[str, Any] = {}
        self.warnings: list[str] = []
        self.dialect = dialect
        self._option_prefix = option_prefix
        self.quotes_text = False
        """Whether its rows begin with a quote."""

    @classmethod
    def of_table(cls, path: Path, dialect: Dialect) -> "TextFile":
        return cls(path, dialect, "--attr-")

    def advice(self, name: str, otherwise: str) -> str:
        """To set an option of this file, if it has any."""
        return f"Set {self._option_prefix}{name}" if self._option_prefix else otherwise

    def error(self, line: int | None, cause: str) -> InputError:
        return InputError(f"{self.path}{f', line {line}' if line else ''}: {cause}")

    def chunks(self) -> Iterator[str]:
        """Pieces of composed Unicode text, with every line end as a newline."""
        newlines = io.IncrementalNewlineDecoder(None, translate=True)
        for text in self._pieces():
            yield newlines.decode(self._stated_line_ends(text) if self.dialect.line_end else text)
        yield newlines.decode("", final=True)
        seen = newlines.newlines or "\n"
        seen = (seen,) if isinstance(seen, str) else seen
        names = "+".join(name for name, end in LINE_ENDS.items() if end in seen)
        self.detected["line_end"] = self.dialect.line_end or names

    def table_text(self) -> str:
        """All of it. A carriage return by itself ends a line only if the first line ends so."""
        text = "".join(self._pieces())
        first = re.search(r"\r*\n|\r", text)
        found = next((k for k, end in LINE_ENDS.items() if first and first[0][-2:] == end), "lf")
        self.detected["line_end"] = self.dialect.line_end or found
        text = re.sub(r"\r\r+\n", "\n", text) if first and len(first[0]) > 2 else text
        text = text.replace("\r\n", "\n")
        return text.replace("\r", "\n") if self.detected["line_end"] == "cr" else text

    def _pieces(self) -> Iterator[str]:
        try:
            with ExitStack() as stack:
                yield from self._decode(self._blocks(self._unpack(stack)))
        except FileNotFoundError:
            raise InputError(f"{self.path} does not exist. Check the path.") from None
        except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise self.error(None, f"cannot be read ({cause}). Check that it is whole.") from None

    def whole_lines(self, chunks: Iterable[str]) -> Iterator[tuple[int, str]]:
        """Regroup `chunks` as (number of the first line, text that ends with a newline)."""
        line, block, rest = 1, "", ""
        for chunk in chunks:
            text = rest + chunk
            if len(text) > MAX_LINE and not 0 <= text.find("\n") <= MAX_LINE:
                where = line + block.count("\n")
                raise self.error(where, f"longer than {MAX_LINE:,} characters. Is this a table?")
            whole, newline, rest = text.rpartition("\n")
            if len(block) > BLOCK // 8:  # A small file is one block, however it ends.
                yield line, block
                line, block = line + block.count("\n"), ""
            block += whole + newline
        rest = rest.rstrip("\x1a")  # The end-of-file mark of DOS.
        if rest:
            block += rest + "\n"
        if block:
            yield line, block

    def _unpack(self, stack: ExitStack) -> IO[bytes]:
        raw = stack.enter_context(self.path.open("rb"))
        magic = raw.peek(10)
        if magic.startswith(b"\x1f\x8b"):
            self.detected["compression"] = "gzip"
            return cast(IO[bytes], stack.enter_context(gzip.open(raw)))
        if magic.startswith(b"BZh") and magic[4:10] == b"1AY&SY":
            self.detected["compression"] = "bz2"
            return stack.enter_context(bz2.open(raw))
        if magic.startswith(b"PK\x03\x04"):
            archive = stack.enter_context(zipfile.ZipFile(raw))
            member = self._member(archive.namelist())
            self.detected.update(compression="zip", member=member)
            return stack.enter_context(archive.open(member))
        return raw

    def _member(self, names: list[str]) -> str:
        if "[Content_Types].xml" in names or "mimetype" in names:
            raise self.error(None, "this is a spreadsheet or a document. Save it as CSV.")
        files = [name for name in names if not name.endswith("/") and not _NOT_DATA.search(name)]
        if wanted := self.dialect.member:
            chosen = [name for name in names if wanted in (name, PurePosixPath(name).name)]
        else:
            part = "edge" if self._option_prefix == "--" else "node|target|attr"
            chosen = [name for name in files if re.search(part, name.lower())] or files
        if len(chosen) != 1:
            advice = self.advice("member", "Unpack it")
            raise self.error(None, f"choose one file of: {', '.join(files[:20])}. {advice}.")
        return chosen[0]

    def _blocks(self, stream: IO[bytes]) -> Iterator[bytes]:
        packed = "compression" in self.detected
        allowed = min(MAX_UNPACKED, max(FREE_UNPACKED, MAX_EXPANSION * self.path.stat().st_size))
        size = 0
        while block := stream.read(BLOCK):
            size += len(block)
            if packed and size > allowed:
                raise self.error(
                    None, f"unpacks to over {allowed:,} bytes. If you trust it, unpack it first."
                )
            yield block

    def _decode(self, blocks: Iterator[bytes]) -> Iterator[str]:
        head = next(blocks, b"")
        if head[257:262] == b"ustar":
            raise self.error(None, "this is a tar archive. Extract the graph file from it.")
        if head.startswith(b"\xd0\xcf\x11\xe0"):
            raise self.error(None, "this is an old or a locked workbook. Save it as CSV.")
        marked = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
        if declared := _XML_ENCODING.match(head):
            marked = self.dialect.encoding or Dialect(encoding=declared[1].decode()).encoding
        encoding = self.detected["encoding"] = marked or self.dialect.encoding or "utf-8"
        decoder, line = codecs.getincrementaldecoder(encoding)(), 1
        for block in chain([head], blocks, [b""]):
            try:
                text = decoder.decode(block, final=not block)
            except UnicodeError as error:
                where = line + block[: getattr(error, "start", 0)].count(b"\n")
                raise self.error(where, f"not valid {encoding}. {self._recode}") from None
            if self._option_prefix != "--" and 0 < text.count("\x00") < len(text) / 50:
                text = text.replace("\x00", "")  # A table may quote a profile that has one.
            if "\x00" in text:
                where = line + text.count("\n", 0, text.index("\x00"))
                raise self.error(where, f"binary data. Is it text? {self._recode}")
            line += text.count("\n")
            yield (
                text if text.isascii() else unicodedata.normalize("NFC", text.replace("\ufeff", ""))
            )

    @property
    def _recode(self) -> str:
        if not self._option_prefix:
            return "Save it as UTF-8."
        alone = "" if self._option_prefix == "--" else ", or for tables alone with --attr-encoding"
        return f"Name its encoding with --encoding{alone}. For a file from Excel, try windows-1252."

    def _stated_line_ends(self, text: str) -> str:
        """With line ends stated, the other control character is only a blank."""
        if self.dialect.line_end == "cr":
            return text.replace("\n", " ")
        return text.replace("\r", " ")
