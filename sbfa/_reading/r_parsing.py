"""An R data file as a tree of objects, by rdata's parser."""

import warnings
from typing import Any

from sbfa._support.errors import DataError
from sbfa._support.optional import require

_READ_AS = {24: 9, 248: 249, 250: 254, 252: 254}
"""Types that rdata lacks, and those with the same layout: raw bytes as a string, a package as a
namespace, the base namespace and the unbound value as NULL. Functions and models hold them."""


def parse_r(data: bytes, suffix: str) -> Any:
    parser = require("rdata", "files").parser
    body = data[5:] if suffix == ".rda" else data
    try:
        with warnings.catch_warnings(action="ignore"):  # They are about code, not about values.
            if body.startswith(b"X\n"):
                return _parse_binary(body[2:], parser.DEFAULT_ALTREP_MAP)
            return parser.parse_data(data, extension=suffix).object
    except (NotImplementedError, RecursionError, KeyError, ValueError) as error:
        if isinstance(error, ValueError) and "RObjectType" not in str(error):
            raise
        raise DataError(
            f"it holds a kind of R object that sbfa does not read ({error}). Save the data "
            "frame by itself, with saveRDS."
        ) from None


def _parse_binary(body: bytes, compact_forms: Any) -> Any:
    binary: Any = require("rdata.parser._xdr", "files").ParserXDR

    class Lenient(binary):
        def parse_R_object(self, *arguments: Any, **options: Any) -> Any:
            # An object starts with four bytes, of which the last is its type.
            start = self.file.tell()
            if len(flags := self.file.read(4)) < 4:
                raise EOFError("it ends within an object")
            if flags[3] in _READ_AS and options.get("info_int") in (None, flags[3]):
                self.file.seek(start + 3)
                self.file.write(bytes([_READ_AS[flags[3]]]))
            self.file.seek(start)
            return super().parse_R_object(*arguments, **options)

    lenient = Lenient(memoryview(body), expand_altrep=True, altrep_constructor_dict=compact_forms)
    return lenient.parse_all().object
