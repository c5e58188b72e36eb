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
from adapters.files.encoding import is_mostly_utf_8, legacy_decoder, marked_encoding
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


class TextFile:
    """One input file. Reading it fills in `detected` and `warnings`."""

    def __init__(self, path: Path, dialect: Dialect, option_prefix: str | None = "--") -> None:
        """Without a prefix, no option says how this file is written."""
        self.path = path
        self.detected: dict[str, Any] = {}
        self.warnings: list[str] = []
        self._dialect = dialect
        self._option_prefix = option_prefix

    def advice(self, name: str, otherwise: str) -> str:
        """To set an option of this file, if it has any."""
        return f"Set {self._option_prefix}{name}" if self._option_prefix else otherwise

    def error(self, line: int | None, cause: str) -> InputError:
        return InputError(f"{self.path}{f', line {line}' if line else ''}: {cause}")

    def chunks(self) -> Iterator[str]:
        """Pieces of composed Unicode text, with every line end as a newline."""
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
        if wanted := self._dialect.member:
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
        stated = self._dialect.encoding or marked_encoding(head)
        encoding = self.detected["encoding"] = stated or "utf-8"
        decoder = codecs.getincrementaldecoder(encoding)()
        newlines = io.IncrementalNewlineDecoder(None, translate=True)
        only_ascii, line = True, 1
        for block in chain([head], blocks, [b""]):
            try:
                text = decoder.decode(block, final=not block)
            except UnicodeError as error:
                before = block[: getattr(error, "start", 0)]
                where = line + before.count(b"\n")
                if stated or not (only_ascii and before.isascii()) or is_mostly_utf_8(block):
                    raise self.error(where, f"not valid {encoding}. {self._recode}.") from None
                pending, decoder = decoder.getstate()[0], self._fall_back(where)
                text = decoder.decode(pending + block)
            if (
                "\x00" in text
                and self._option_prefix != "--"
                and text.count("\x00") < len(text) / 50
            ):
                text = text.replace("\x00", "")  # A table may quote a profile that has one.
            if "\x00" in text:
                where = line + text.count("\n", 0, text.index("\x00"))
                raise self.error(where, f"binary data. Is it text? {self._recode}.")
            if not text.isascii():
                only_ascii = False
                text = unicodedata.normalize("NFC", text.replace("\ufeff", ""))
            if self._dialect.line_end:
                text = self._stated_line_ends(text)
            text = newlines.decode(text, final=not block)
            line += text.count("\n")
            yield text
        seen = newlines.newlines or "\n"
        seen = (seen,) if isinstance(seen, str) else seen
        names = "+".join(name for name, end in LINE_ENDS.items() if end in seen)
        self.detected["line_end"] = self._dialect.line_end or names

    @property
    def _recode(self) -> str:
        return self.advice("encoding", "Save it as UTF-8")

    def _stated_line_ends(self, text: str) -> str:
        """With line ends stated, the other control character is only a blank."""
        if self._dialect.line_end == "cr":
            return text.replace("\n", " ")
        return text.replace("\r", " ")

    def _fall_back(self, line: int) -> codecs.IncrementalDecoder:
        self.detected["encoding"] = "cp1252"
        self.warnings.append(
            f"{self.path}, line {line}: not UTF-8, so it was read as Windows-1252. "
            f"{self._recode} if letters look wrong."
        )
        return legacy_decoder()
