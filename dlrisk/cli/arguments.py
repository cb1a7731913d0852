"""Mending what a word processor, a web page or the shell did to a command line."""

import os
import re
from collections.abc import Iterator, Sequence

from dlrisk.core.errors import DlriskError

OVERRIDE = re.compile(r"""\+{0,2}[\w@/-][\w.@/^'"-]*=|~[\w.@/^-]+($|=)""")

_SPACES = "\xa0\u1680\u2028\u2029\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B)))
_INVISIBLE = "\xad\u200b\u200c\u200d\u200e\u200f\u202a\u202b\u202c\u2060\ufeff\r"
_DASHES = "\u2010\u2011\u2012\u2013\u2014\u2212"
_QUOTES = "‘’“”„"
_PLAIN = (
    str.maketrans(_QUOTES + "，：＝［］｛｝（）", '\'\'"""' + ",:=[]{}()")
    | dict.fromkeys(map(ord, _SPACES + "\n"), " ")
    | dict.fromkeys(map(ord, _DASHES), "-")
    | dict.fromkeys(map(ord, _INVISIBLE))
)


def plain(text: str) -> str:
    """The text with a keyboard's spaces, dashes and quotes, and nothing invisible."""
    return text.translate(_PLAIN)


def is_override(word: str) -> bool:
    """Whether a word is key=value, and not a file of such a name."""
    return bool(OVERRIDE.match(word)) and not _exists(word)


def normalised(arguments: Sequence[str]) -> list[str]:
    """The words that were meant. A file's name, and a name after `key=`, stay as they are."""
    words: list[str] = []
    for word in (_normalise(piece) for argument in arguments for piece in _pieces(argument)):
        if words and _is_open(words[-1]) and not (is_override(word) or word.startswith("--")):
            words[-1] += f" {word}"  # the shell split an unquoted list at its spaces
        elif word:
            words.append(word)
    _refuse_expanded_braces(words)
    return words


def _pieces(word: str) -> Iterator[str]:
    """The shell does not split at a non-breaking space, so several words can come as one."""
    first, *others = [word] if _exists(word) else re.split(f"([{_SPACES}])", word)
    for space, piece in zip(others[::2], others[1::2], strict=True):
        in_value = is_override(plain(first).lstrip("'\""))
        starts_word = is_override(plain(piece).lstrip("'\"")) or plain(piece).startswith("--")
        if starts_word or not (in_value or "/" in first) or _exists(first):
            yield first
            first = piece
        else:
            first += space + piece
    yield first


def _normalise(word: str) -> str:
    if _exists(word):
        return word
    word = word.strip(_SPACES + _INVISIBLE).lstrip(_QUOTES).replace("＝", "=", 1)
    if word.endswith(tuple(_QUOTES)) and not any(quote in word[:-1] for quote in _QUOTES):
        word = word[:-1]
    if word[:1] in ("'", '"') and is_override(word[1:]):  # Windows' cmd passes single quotes on
        word = word[1:].removesuffix(word[0])
    if word.startswith(tuple(_DASHES)):  # a word processor makes one dash of two
        name = word.lstrip(_DASHES + "-")
        word = ("-" if len(name) == 1 else "--") + name
    key, equals, value = word.partition("=")
    return plain(key) + equals + value if equals or word.startswith("-") else word


def _is_open(word: str) -> bool:
    text = plain(word)
    structured = is_override(text) and re.match(r"[\[{]|\w+\(", text.partition("=")[2])
    bare = re.sub(r"""\\.|"[^"]*"|'[^']*'""", "", text)
    return bool(structured) and sum(map(bare.count, "[{(")) > sum(map(bare.count, "]})"))


def _refuse_expanded_braces(words: list[str]) -> None:
    """bash makes `key=a:1 key=b:2` of key={a:1,b:2}, and the last would win in silence."""
    keys = [word.partition("=")[0] for word in words if re.match(r"[^=]+=[^{:]+:(?![/\\])", word)]
    for key in keys:
        if keys.count(key) > 1:
            raise DlriskError(
                f"The shell has split the braces of {key}. Quote the whole word: '{key}=...'."
            )


def _exists(word: str) -> bool:
    return os.path.exists(word)  # noqa: PTH110 (Path.exists raises on a long word)
