"""Text from the bytes of a file, however it was saved."""

import codecs
import locale
import re
import tomllib
import warnings
from pathlib import Path
from typing import Any

from fuzzyopt.errors import FuzzyOptWarning, InputError
from fuzzyopt.inputs import limits
from fuzzyopt.modelling.cells import shown

# UTF-32 first, since its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY = re.compile("[\udc80-\udcff]")
# The punctuation and the commonly used letters of Korean, Chinese and Japanese.
_DOUBLE_BYTE = {
    "cp949": rb"[\xa1-\xa3\xb0-\xc8][\xa1-\xfe]",
    "gbk": rb"[\xa1-\xa3\xa8\xb0-\xd7][\xa1-\xfe]",
    "cp932": rb"[\x81-\x9f][\x40-\xfc]",
}
# Korean and Chinese share most of their byte pairs. Read in the wrong one, few of them are everyday characters.
_EVERYDAY = {
    "cp949": (
        "가각간강개거건경계고공과관광교구국군그금기김나남내네노농뉴니다단대더데도동드디라래량러레로루류리린림마만매머메명모무문물미민바"
        "박반발방배백범베보복부북분브비사산삼상생서석선설성세소속송수순스승시식신아안앤약양어업에엔엘역연영오온와용우운울원월위유윤은의"
        "이인일임입자장재전정제조종주중지진차창천철청체최카코크타태터테텍토통트티파판평포표품프플피하학한합항해행현협형호홍화환회효흥"
    ),
    "gbk": (
        "一万三上业东中丰丽乐二五亚产京亿价份企众优伟佳供保信元光公兴兰内冠凯利创制力加动包化北区华单南博厂友发台司合吉同名和品商嘉四国圳"
        "地城基备大天太宁安宏宝实家富密山川州工市常平广庆应康建开张强徽德思恒成技振料新方无日时昌明易星春晨普智有本机材李杭杰林格械正武永"
        "汉江汽沈河泰津洲浙海深清港湖源潮火王珠瑞生田电百盛石福科称立第精紫红纺美联胜腾航芜苏英荣莞蓝虹行西贸资车轴辉达运远连通造邦部都配"
        "重量金鑫钢铁锡长门阳限隆集雅零青顺风飞马高鸿鹏龙团股件具模塑子器士康比迪巴阿里米小鼎"
    ),
}
_WORD_WITHOUT_LATIN = re.compile(rb"(?<![A-Za-z\xc0-\xff])[\xc0-\xff]{3,}(?![A-Za-z\xc0-\xff])")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte of digits and separators.
    even, odd = content[:4096:2].count(0), content[1:4096:2].count(0)
    if max(even, odd) > min(len(content), 4096) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decodes(content: bytes, encoding: str) -> bool:
    return "\ufffd" not in content.decode(encoding, "replace")


def _familiarity(content: bytes, encoding: str) -> float:
    """The part of a text's letters beyond ASCII that are everyday ones, in Korean or in Chinese."""
    letters = [
        letter for letter in content[:100_000].decode(encoding, "ignore") if letter > "\u3400" and letter.isalpha()
    ]
    return sum(letter in _EVERYDAY[encoding] for letter in letters) / len(letters) if len(letters) > 1 else 0.0


def _code_page(content: bytes) -> str:
    """The likeliest Windows code page of text that is not UTF-8."""
    own = codecs.lookup(locale.getencoding()).name
    if own.startswith(("cp", "gb")) and own != "cp1252" and _decodes(content, own):
        return own
    for name in _DOUBLE_BYTE:
        if re.search(rb"(?<![\x80-\xff])%s ?\d" % re.escape("±".encode(name)), content) and _decodes(content, name):
            return name
    scores = {name: _familiarity(content, name) for name in ("gbk", "cp949") if _decodes(content, name)}
    if max(scores.values(), default=0) > 0.5:
        return max(scores, key=scores.__getitem__)
    fitting = [name for name, one in _DOUBLE_BYTE.items() if re.sub(one, b"", content).isascii()]
    fitting = [name for name in fitting if _decodes(content, name)]
    # Korean has far fewer everyday letters, so text that has no more of them is Chinese.
    if {"cp949", "gbk"} <= set(fitting) and scores["gbk"] >= scores["cp949"]:
        fitting.remove("cp949")
    # A pair of Western accents can pass for one such character, but hardly for two in a row.
    likely = [name for name in fitting if re.search(b"(?:%s){2}" % _DOUBLE_BYTE[name], content)]
    if likely:
        return likely[0]
    return "cp1251" if _WORD_WITHOUT_LATIN.search(content) else "cp1252"


def _legacy_text(content: bytes, path: Path) -> str:
    """Code pages agree on digits and separators, so a wrong choice can spoil only the spelling of names."""
    text = content.decode("utf-8", "surrogateescape")
    strays = len(_STRAY.findall(text))
    mostly_utf8 = strays <= len(text) - len(text.encode("ascii", "ignore")) - strays
    encoding = "cp1252" if mostly_utf8 else _code_page(content)
    text = text if mostly_utf8 else content.decode(encoding, "surrogateescape")
    text = _STRAY.sub(lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", "replace"), text)
    word = re.search(r"[A-Za-z]{0,20}[^\W\x00-\xbf]\w{0,20}", text)
    if word:
        warnings.warn(
            f"{path} is not all UTF-8, so the code page {encoding} was assumed. "
            f"If {shown(word[0])} or another name is misspelt, save the file as UTF-8, or give its encoding.",
            FuzzyOptWarning,
            stacklevel=2,
        )
    return text


def decode(content: bytes, path: Path, encoding: str | None = None) -> str:
    """The text of a file, with plain line ends and no byte-order mark."""
    encoding = encoding or _marked_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"{path}: {encoding!r} is not a known encoding. Examples are cp1250 and shift_jis.") from None
    except UnicodeError:
        if encoding:
            raise InputError(f"{path} is not valid {encoding} text. Save it again as UTF-8.") from None
        text = "\0" if b"\0" in content else _legacy_text(content, path)
    text = text.rstrip("\0\x1a") if len(text) > 1 else text
    if "\0" in text:
        raise InputError(f"{path} holds a zero byte, so it is damaged or is not a text file. Save it again as UTF-8.")
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _quote_line(text: str, message: str) -> str:
    place = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    if re.search("[“”‘’]", line):
        return f' The line is {shown(line)}. Replace its curly quotes by plain ones (").'
    if re.search(r'"[^"]*\\', line):
        return f" The line is {shown(line)}. Write a path with / between its folders."
    if "±" in line and '"' not in line:
        return f' The line is {shown(line)}. A value with ± goes in quotes: "15 ± 2".'
    return f" The line is {shown(line)}." if line else ""


def _depth(content: Any) -> int:
    depth, level = 0, [content]
    while level := [each for each in level if isinstance(each, (dict, list))]:
        depth, level = (
            depth + 1,
            [inner for each in level for inner in (each.values() if isinstance(each, dict) else each)],
        )
    return depth


def read_toml(path: Path) -> dict[str, Any]:
    """The content of a TOML file."""
    text = decode(limits.read_bytes(path), path)
    if not text.strip():
        raise InputError(f"{path} is empty.")
    try:
        try:
            content = tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            # Text pasted from a web page or an email has no-break spaces where TOML allows only plain ones.
            content = tomllib.loads(text.replace("\xa0", " "))
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML: {error}.{_quote_line(text, str(error))}") from None
    except RecursionError:
        content = None
    if content is None or _depth(content) > limits.DEPTH:
        raise InputError(f"{path} is nested too deeply: the limit is {limits.DEPTH} keys or lists within one another.")
    return content
