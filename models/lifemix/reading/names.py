"""What a column's name says about its role."""

import re
import unicodedata
from functools import lru_cache

from lifemix.reading.text import text_of
from lifemix.reading.units import UNITS

STANDARD, USUAL, LOOSE = range(3)  # how surely a name gives a role; the surest column wins
TIME_ROLES = ("time", "time_lower", "time_upper", "failures", "survivors", "start", "end")

_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_TIME_WORDS = re.compile(
    r"\b(times?|age|life ?times?|life|lives|lifespan|durations?|mileage|odometer|distance|usage|"
    r"ttf|runtime|uptime|futime|zeit|lebensdauer|laufzeit|laufleistung|dauer|temps|duree|tiempo|"
    r"tempo|kilometrage|время|наработка|\w*(时间|小时|寿命|時間)\w*)\b"
)
_FAILED = "fail|failed|failure|dead|death|died|broken|ausfall|ausgefallen|panne|fallo|falla"
_SURVIVED = (
    "(right )?censored|suspended|suspension|survived|survivor|surviving|running|alive|working|"
    "unfailed|not failed|in service|run ?out|zensiert|censure|censurado"
)
_OF_TIMES = "( (time|data|at))?"
_NUMBER_OF = "(n|no|num|number|qty|quantity|count)( of)?"
_STARTED = (
    "start(ed)?|install(ed|ation)?|in service|commission(ed|ing)|ship(ped|ment)?|sold|sales?|"
    "purchased?|deliver(ed|y)|deployed|begin|service start|inbetriebnahme"
)
_ENDED = f"end(ed)?|stop(ped)?|{_FAILED}|return(ed)?|remov(ed|al)|replace(d|ment)|claim|exit|event"

# For each role, the usual names and then the loose ones. The role's own name is the standard one.
# Here `time` stands for any word for a life, `hours` and `cycles` included.
_PATTERNS = {
    "time": (
        "time( time)?|t|exit|(stop|survival|event|exit|operating|running|failure|fail) time|"
        "time (to|at|until) (failure|fail|event)|state end time|time to f or s",
        "(.* )?time( .*)?|h",
    ),
    "time_lower": (
        "((time|interval) )?(lower|left|from|low|lo)( (bound|limit|time))?|"
        "interval start|l|tl|xl|(time (at |of )?)?(last|previous|prior|prev) "
        "((seen|known) )?(inspect(ion|ed)|check|readout|good|ok|pass(ed)?|working)"
        "( (time|date|at))?",
        "",
    ),
    "time_upper": (
        "((time|interval) )?(upper|right|to|high|hi)( (bound|limit|time))?|"
        "interval end|r|tr|xr|u|(time (at |of )?)?(first( (seen|found))?|found) "
        f"(bad|{_FAILED})( (time|date|at))?",
        "state end time",
    ),
    "status": (
        "state|event|outcome|result|condition|zustand|etat|statut|estado|状态|状態|delta|"
        "f (or )?s|state f or s|"
        f"(is |has )?({_FAILED}|{_SURVIVED}|observed|cens|censor|censoring|cnsr)",
        f"(.* )?(status|state|event|cens|censor|censoring|{_FAILED}|{_SURVIVED})"
        "( (flag|indicator|code|observed|occurred|status|y n))?|failures|events|"
        "(event|censoring) type",
    ),
    "component": (
        "((failure|fail|fault) )?(mode|cause|mechanism)( (id|code))?|root cause|subpopulation|"
        "(mode|cause) of (failure|death)|(failure|fault) (type|code|reason)|"
        "ursache|ausfallursache|fehlerart",
        "",
    ),
    "count": (
        "counts|qty|quantity|n|freq|frequency|number in state|anzahl|menge|cantidad|quantite|"
        f"{_NUMBER_OF} (units|items|parts|devices)|unit count",
        "",
    ),
    "entry": (
        "entry time|time (at |of )?entry|entered|(late|delayed) entry|"
        "(left )?truncat(ion|ed)( (time|age|at))?",
        "",
    ),
    "right_truncation": ("right truncat(ion|ed)( (time|at))?|truncat(ion|ed) right", ""),
    "failures": (
        f"({_NUMBER_OF} )?({_FAILED}|failures|deaths|ausfalle|f){_OF_TIMES}|"
        f"(time )?(to|of|at) failure|new failures|{_NUMBER_OF} events?",
        "",
    ),
    "survivors": (
        f"({_NUMBER_OF} )?(still )?({_SURVIVED}|survivors|suspensions|run ?outs|s){_OF_TIMES}|"
        "(censoring|censor|service) times?",
        "",
    ),
    "at_risk": (
        r"(.* )?(at risk|n risk|on test|entering|exposed|at start|im test|unter risiko)( .*)?",
        "",
    ),
    "remaining": (
        r"(.* )?(remaining|surviving|survivors|still \w+|units left|working|alive|good)( .*)?",
        "",
    ),
    "cumulative_failures": (
        r"(.* )?(cum\w*|kumul\w*|acumul\w*|accumulated|so far|to date|running total)( .*)?|"
        f"total ({_FAILED}|failures)",
        "",
    ),
    "start": (
        f"(date (of )?)?({_STARTED})( (date|on|at|time|since))?|entry date|date in",
        "(date (of )?)?(manufactured?|built|build|production)( (date|on))?",
    ),
    "end": (f"(date (of )?)?({_ENDED})( (date|on|at|time))?|date out|ausfalldatum", ""),
    "as_of": (
        "(date )?(as of|last (seen|checked|contact|observed)|cut ?off|censor(ing)?)( date)?",
        "",
    ),
}
_IDENTIFIER = re.compile(
    r"(.* )?(id|serial|sn|s n|no|nr|num|number|index|row|rank|obs|unit|item|specimen|sample|lot|"
    r"batch|unnamed \d+|rownames)"
)


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """A name as lower-case words without its brackets: `TimeToFailure (h)` is `time to failure`."""
    text = unicodedata.normalize("NFKD", text_of(name)[:100])
    text = re.sub("[\u0300-\u036f]", "", _BRACKETS.sub(" ", text).strip() or text)  # accents
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[a-zA-Z])(?=\d)", " ", text)
    return " ".join(re.findall(r"[^\W_]+", text.casefold()))


@lru_cache(maxsize=4096)
def roles_named(name: str) -> dict[str, int]:
    """The roles that a column of this name could have, each as STANDARD, USUAL or LOOSE."""
    key = name_key(name)
    if not key or key.isdigit():
        return {}
    # `hours` names a time, but `hour` and `year` belong to a calendar.
    words = ["time" if _is_plural_unit(word) else word for word in key.split()]
    general = _TIME_WORDS.sub("time", " ".join(words))
    keys = {general}
    if len(words) > 1 and key.split()[-1] in UNITS:
        keys.add(re.sub(r"( in)? \S+$", "", general))
    elif key in UNITS and len(key) > 1:
        keys.add(f"time {key}")
    roles = {}
    for role, patterns in _PATTERNS.items():
        ranks = [r for r, p in enumerate(patterns, USUAL) if any(re.fullmatch(p, k) for k in keys)]
        if ranks or key == role.replace("_", " ") or role in keys:
            roles[role] = STANDARD if key == role.replace("_", " ") else min(ranks, default=USUAL)
    if roles.get("time") == LOOSE and roles.keys() & {"time_lower", "time_upper", "entry"}:
        del roles["time"]
    return roles


def _is_plural_unit(word: str) -> bool:
    return word == "km" or (word in UNITS and len(word) > 2 and word + "s" not in UNITS)


def flag_means_failed(name: str) -> bool | None:
    """Whether 1 means failed in a column of this name. None if unclear, as for `censor`."""
    key = "event" if name == "_d" else name_key(name)  # as Stata has it
    if re.search(rf"\b({_SURVIVED})\b", key):
        return None if re.search(rf"\b(not|non|un|or|{_FAILED})\b", key) else False
    if re.search(r"\b(cens|censor|censoring|not|no|non|pass)\b", key):
        return None
    pattern = rf"\b(status|state|events?|observed|delta|failures|{_FAILED})\b"
    return True if re.search(pattern, key) else None


def counts_failures(name: str) -> bool:
    return bool(
        re.fullmatch(f"(new )?failures|deaths|{_NUMBER_OF} (failed|failures)", name_key(name))
    )


def may_count(name: str) -> bool:
    return bool(re.fullmatch("units|items|parts|number|num|weights?|wt|w", name_key(name)))


def is_identifier(name: str) -> bool:
    return name == "#" or bool(_IDENTIFIER.fullmatch(name_key(name)))


def bracketed(name: str) -> str | None:
    """The text in a name's first brackets, which is usually a unit."""
    found = _BRACKETS.search(name)
    inside = found[1].strip().removeprefix("in ") if found else ""
    return inside if 0 < len(inside) <= 30 else None


def unit_of(name: str) -> str | None:
    """The unit in brackets, or else the one among the name's words."""
    words = name_key(name).split()
    letter = words[-1] if len(words) > 1 and words[-2] not in ("or", "f") else None  # not `F or S`
    named = [UNITS[word] for word in words if word in UNITS and (len(word) > 1 or word == letter)]
    if inside := bracketed(name):
        is_factor = named and not any(word in UNITS for word in name_key(inside).split())
        return f"{named[0]} ({inside})" if is_factor else inside
    return named[0] if named else None
