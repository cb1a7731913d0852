"""Reading one key=value word: Hydra's grammar, widened to take any name or ticker."""

import re
from collections.abc import Iterator
from typing import Any

from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException

from dlrisk.cli.arguments import plain
from dlrisk.core.errors import DlriskError

_MASK = re.compile(r"_dlrisk([0-9a-f]*)_")


def masked(text: str) -> str:
    """The text as a plain identifier."""
    return f"_dlrisk{text.encode(errors='surrogatepass').hex()}_"


def unmasked(value: Any) -> Any:
    """Nested values, with the text back in place of every mask."""
    if isinstance(value, dict):
        return {unmasked(key): unmasked(item) for key, item in value.items()}
    if isinstance(value, list):
        return [unmasked(item) for item in value]
    if isinstance(value, str):
        return _MASK.sub(_text, value)
    return value


def _text(mask: re.Match[str]) -> str:
    return unmasked(bytes.fromhex(mask[1]).decode(errors="surrogatepass"))


_QUOTED = r""""(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'"""
_KEPT = rf"\$\{{[^}}]*\}}|(?<![\w\\])(?:{_QUOTED})"  # an interpolation, or text in quotes
_DICT_KEY = re.compile(
    rf"(?<=[{{,])\s*(?P<key>{_QUOTED}|(?:\\.|[^\\{{}}\[\],:'\"])(?:\\.|[^\\{{}}\[\],:])*?)\s*(?=:)"
    rf"|{_KEPT}"
)
_FOREIGN = r"""[^\w\s/\\+.$%*@?|:,\[\]{}()=-]|[^\x00-\x7f]"""
_FUNCTION = re.compile(r"(choice|range|interval|glob|tag|sort|shuffle|int|float|str|bool)\s*\(")
_NETWORK_PATH = re.compile(
    r"(?<![\w\\:])\\\\(?=[\w?.])|(?<=\w\w:)\\\\(?=\w)"
)  # Hydra would halve \\
_NUMERIC = re.compile(r"[-+\d.,:eE ]+")


def parse(word: str, loader: ConfigLoader | None = None, *, sweeps: bool = False) -> Override:
    """The override, in which unusual text is masked. `loader` lets glob() see a group's options."""
    key, equals, value = word.partition("=")
    key = re.sub(rf"{_QUOTED}|[^\w.+~@/-]|[^\x00-\x7f]", lambda m: masked(_bare(m[0])), key)
    value = _NETWORK_PATH.sub(masked("\\\\"), value)
    parser = OverridesParser.create(loader)
    for spelling in _spellings(value, sweeps):
        try:
            return parser.parse_overrides([key + equals + spelling])[0]
        except HydraException:
            continue
    if plain(value).count("[") != plain(value).count("]") or value.count("{") != value.count("}"):
        raise DlriskError(f"Cannot read {word!r}: a bracket is missing.")
    raise DlriskError(f"Cannot read {word!r}. Write key=value, key=[a,b] or key={{name:value}}.")


def quoted(text: str) -> str:
    """The text as one value. Hydra takes backslashes as escapes only before a quote."""
    return '"' + re.sub(r'(\\*)("|$)', lambda m: 2 * m[1] + (m[2] and '\\"'), text) + '"'


def _spellings(value: str, sweeps: bool) -> Iterator[str]:
    """Ways to put a value to Hydra, from the one that changes least."""
    text = plain(value).strip()
    if text.startswith(("[", "{")) or _FUNCTION.match(text):
        yield from _structured(value)
        return
    yield value
    if _NUMERIC.fullmatch(text):
        yield text
    if sweeps and "," in text:
        yield from _structured(value)
    yield quoted(value[1:-1] if _is_quoted(text) else value)


def _structured(value: str) -> Iterator[str]:
    """A mapping's keys are always text, so that 7203, NAN and ^GSPC are all tickers."""
    value = _outside_quotes(r"[^\x00-\x7f]|\n", value, mend=True)
    value = _DICT_KEY.sub(lambda m: _as_key(m["key"]) if m["key"] else m[0], value)
    yield value
    for refused in ("", r"|(?<!\\)=", r"|(?<!\\)[=()]"):
        yield _outside_quotes(_FOREIGN + refused, value)


def _outside_quotes(pattern: str, value: str, mend: bool = False) -> str:
    change = plain if mend else masked
    return re.sub(rf"{_KEPT}|(?P<c>{pattern})", lambda m: change(m["c"]) if m["c"] else m[0], value)


def _bare(name: str) -> str:
    """A name without its quotes or Hydra's escapes."""
    return re.sub(r"\\([^\w./])", r"\1", name[1:-1] if _is_quoted(name) else name)


def _is_quoted(text: str) -> bool:
    return len(text) > 1 and text[0] == text[-1] and text[0] in "'\""


def _as_key(name: str) -> str:
    is_word = re.fullmatch(r"(?!(null|true|false|nan|inf)$)[a-z_][\w-]*", name, re.I | re.ASCII)
    return name if is_word else masked(_bare(name))
