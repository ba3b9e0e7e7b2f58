"""How names and keywords are spelt in a table, for writing them and for reading them back."""

import json
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

_SPELLINGS = {
    "blank": ",na,n/a,n.a,nan,<na>,null,none,-,--,\u2013,\u2014,\u2205",
    "true": "1,true,t,yes,y,wahr,vrai,verdadero,ja,oui,s\u00ed",
    "tick": "x,\u2713,\u2714",
    "false": "0,false,no,n,falsch,faux,falso,nein,non",
    "f": "f",
    "failed": "failed,failure,fail,exact,event,dead,died,death,broken,defective,faulty,uncensored,"
    "ausfall,ausgefallen,defekt,défaillance,défaillant,panne,en panne,falla,fallo,falha,guasto,"
    "отказ,故障,失效",
    "running": "censored,censor,right censored,suspended,suspension,running,still running,survived,"
    "survivor,surviving,alive,working,still working,operating,operational,in service,ok,"
    "not failed,no failure,unfailed",
    "short for running": "s,c,right,susp,active,pass,passed,good,runout,run out,cens,suspend,"
    "suspensions,survive,rightcensored,in use,in operation,intact,intakt,zensiert,läuft,in betrieb,"
    "durchläufer,censuré,en service,suspendu,censurado,suspendido,en servicio,funcionando,"
    "censurato,работает,正常,删失,打ち切り",
    "left": "left,left censored,leftcensored",
    "interval": "interval,interval censored,i",
    "unknown": "?,??,???,unknown,unk,not known,unknown cause,cause unknown,undetermined,"
    "unidentified,undiagnosed,masked,tbd,all,any",
}
_MEANINGS = {word: kind for kind, words in _SPELLINGS.items() for word in words.split(",")}
# Phrases that say so wherever they stand, and words that may say so at the start of a cell.
_SAYS_RUNNING = (
    r"censored|suspended|suspension$|survived|survivor|run ?outs?$|unfailed|still (running|working"
    r"|in service|in use|alive|ok|good|operating)|(no|not|non|never|without|did not) ?fail\w*"
    r"|end of (test|study)|test (ended|stopped)|kein ausfall|nicht ausgefallen"
)
_MAYBE_RUNNING = (
    r"censor\w*|surviv\w*|withdrawn|removed|retired|preventive|planned|scheduled|in field"
    r"|no (fault|defect|event|damage|break|crack)|not (broken|returned|yet)|un(broken|damaged)"
    r"|ongoing|continuing|healthy|functional$|functioning|serviceable|truncated|terminated"
    r"|discontinued|sold|upgraded?|timed? ?out|lost to|on (test|wing)|i\.?o$|en marche|en cours"
    r"|(no|false|nf|nff|ntf|dnf|ro|r/o|rc|sus|cen|eot|eos|pm|nil|live|run|fine|normal|stopped"
    r"|installed|completed?|heil)$"
)
# A heading that begins so is a covariate's, with no option.
COVARIATE = "covariate: "
_MEMBER = re.compile(r"""\s*("(?:[^"\\]|\\.)*"|'[^']*'(?=\s*(?:[|;,]|$))|(?:\([^()]*\)|[^|;,])+)""")


def tidy(cell: Any) -> str:
    """A cell as text, without control characters or needless spaces."""
    text = unicodedata.normalize("NFC", str(cell))
    return " ".join(re.sub("\x1b\\[[0-9;]*m|[\x00-\x08\x1b\u200b\ufeff]", "", text).split())


def fold(cell: Any) -> str:
    """A cell in the form in which spellings are compared. 1.0 is 1."""
    text = unicodedata.normalize("NFKC", tidy(cell)).casefold().rstrip(".")
    return re.sub(r"^(\d+)(?:\.0+(?:e\+?0+)?|,0+)$", r"\1", text)


def meaning(cell: Any) -> str:
    """Which kind of keyword a cell is, if any."""
    return _MEANINGS.get(re.sub(r"(?<=[a-z])[-_](?=[a-z])", " ", fold(cell)), "")


def says_running(cell: Any) -> bool:
    """Whether a cell, which may be a whole note, says that a unit did not fail."""
    text = re.sub("[-_]", " ", fold(cell))
    return meaning(cell) == "running" or bool(re.search(rf"\b({_SAYS_RUNNING})\b", text))


def may_mean_running(cell: Any) -> bool:
    """Whether a cell may be a survivor's mark, though it may also be a name."""
    return (
        says_running(cell)
        or meaning(cell) == "short for running"
        or fold(cell) in ("-1", "99", "999", "+", "*")
        or bool(re.match(rf"({_MAYBE_RUNNING})\b", re.sub("[-_]", " ", fold(cell))))
    )


class Verbatim(str):
    """A name written in double quotes inside braces. It is no keyword, and is never merged."""


def members_of(cell: Any) -> list[str]:
    if isinstance(cell, tuple):
        names = [tidy(name) for name in cell if pd.isna(name) is not True]
    else:
        text, names = tidy(cell), []
        wrapped = re.fullmatch(r"\{(.*)\}|\[(.*)\]|(?:c|set)?\(([^()]*)\)", text)
        inside = "".join(wrapped.groups("")) if wrapped else text
        for member in _MEMBER.findall(re.sub("[\uff0c\uff1b\uff5c\u3001]", ",", inside)):
            name = member.strip()
            if text[0] == "{" and re.fullmatch(r'"([^"\\]|\\["\\bfnrt]|\\u[0-9a-f]{4})+"', name):
                names.append(Verbatim(json.loads(name, strict=False)))
            else:
                names.append(re.sub(r"""^(['"])(.*)\1$""", r"\2", name).strip())
    return [
        name if isinstance(name, Verbatim) else re.sub(r"^(\d+)\.0+$", r"\1", name)
        for name in names
        if isinstance(name, Verbatim) or meaning(name) != "blank"
    ]


def name_key(name: str) -> str:
    """What two spellings of one component have in common."""
    return f"\0{name}" if isinstance(name, Verbatim) else fold(name).replace(" ", "")


def is_compound(name: str, keys: Iterable[str]) -> bool:
    """Whether a name such as "fan/pump" is made of other names."""
    known = set(keys) - {name_key(name)}
    splits = (re.split(rf"\bor\b|\band\b|[/+&?{space}]", fold(name)) for space in ("", " -"))
    parts = ({name_key(part) for part in split} - {""} for split in splits)
    return any(found and found <= known for found in parts)


def _in_quotes(text: str, dividers: str) -> str:
    """A JSON string in which nothing is left to be tidied away, or taken for a divider."""
    escaped = json.dumps(text, ensure_ascii=tidy(text) != text)
    return re.sub(f"[{dividers}]| (?= )", lambda c: f"\\u{ord(c[0]):04x}", escaped)


def written_names(names: Sequence[str]) -> list[str]:
    """Names as they must stand inside braces to be read back unchanged."""
    keys = [name_key(name) for name in names]

    def written(name: str) -> str:
        plain = re.fullmatch(r"""[^"'|;,{}()\[\]#]+""", name) and members_of(name) == [name]
        keyword = name == "0" or meaning(name) in ("unknown", "running")
        confusable = keys.count(name_key(name)) > 1 or is_compound(name, keys)
        if plain and name.isprintable() and not keyword and not confusable:
            return name
        return _in_quotes(name, ";\uff0c\uff1b\uff5c\u3001")

    return [written(name) for name in names]


def written_text(text: str) -> str:
    """A covariate's name or level: as it is if it is plainly a word, or else quoted in braces."""
    plain = re.fullmatch(r"[^\W\d_][\w-]*( [\w-]+)?", text) and tidy(text) == text
    keyword = meaning(text) == "blank" or fold(text) in ("true", "false", "inf", "infinity")
    return text if plain and not keyword else "{" + _in_quotes(text, ",;|") + "}"


def read_text(cell: Any) -> str:
    """The text that ``written_text`` wrote, or any other cell as tidy text."""
    text = tidy(cell)
    if re.fullmatch(r'\{"([^"\\]|\\["\\bfnrt]|\\u[0-9a-f]{4})*"\}', text):
        return str(json.loads(text[1:-1], strict=False))
    return text


def with_covariates_marked(frame: pd.DataFrame) -> pd.DataFrame:
    """A table from ``to_frame``, with its covariates written so that they read back unchanged."""
    names = {h: name for h, name in frame.attrs.get("covariates", {}).items() if h in frame}
    marked = frame.drop(columns=list(names))
    for heading, name in names.items():
        column = frame[heading]
        if column.dtype.kind == "f":
            column = column.astype(float)
        elif column.dtype.kind not in "biu":
            levels = {level: written_text(str(level)) for level in column.dropna().unique()}
            column = column.map(levels)
        marked[COVARIATE + written_text(name)] = column
    return marked
