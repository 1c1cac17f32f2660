"""What a name or a word hints at, where it does not settle a role.

No list here has to be complete. A column of unknown words is judged by its contents alone; a hint
only turns a warning into a question, or spares a column that is plainly something else.
"""

import re
from functools import lru_cache

from lifemix.reading import names
from lifemix.reading.names import name_key, roles_named, unit_of
from lifemix.reading.statuses import Status, status_named
from lifemix.reading.text import key_of
from lifemix.reading.units import unit_named


def _any_word(words: str) -> re.Pattern[str]:
    return re.compile(rf"\b({words})\b")


FAILURE = _any_word(r"fail\w*|death|died|dead|broke\w*|breakdown|fault|ausfall\w*|panne|fall[oa]")
OUTCOME = _any_word(
    r"fail\w*|fault|status|state|event|cen\w*|reason|outcome|result|verdict|disposition|why|"
    r"remov\w*|return\w*|replace\w*|repair\w*|claim\w*|location"
)
OPENING = _any_word(
    r"t?start\w*|begin\w*|initial|install\w*|fitted|fitment|entry|enrol\w*|opening|t 0|time 0|"
    r"mounted|einbau\w*|anfang\w*|(in|on)$"
)
CLOSING = _any_word(
    r"end|ended|ending|t?stop\w*|final|remov\w*|exit|fail\w*|closing|ausbau\w*|ende|"
    r"dismount\w*|(out|off)$"
)
AGE = _any_word("age|alter|edad")
SAMPLED_AGE = _any_word(rf"{AGE.pattern}|aged|stor\w+|shelf|stockpile")
CALENDAR = _any_word("day|week|month|quarter|year|hour")
PRESENT = _any_word("now|current|today|latest")
METER = _any_word(r"\w*meter|odo|readings?|counter|hobbs|smu|smr|\w*zahlerstand|kilometerstand")
INSPECTION = _any_word(r"inspect\w*|readout|check\w*|found|detected|state end")
INSPECTED = _any_word(r"(?<!last )(inspect(ion|ed)|examin\w+)")
SERIAL = _any_word(r"id|serial\w*|sn|vin|patient|subject")
UNIT = _any_word("units?|uom|einheit|unite|unidad|measure")
NOT_A_LIFE = _any_word(r"repair|down ?time|labou?r|lead|delay|warranty|mttr|outage|response|per")
_REMARKS = r"notes?|comments?|remarks?|description|observations?|memo|bemerkung\w*|notiz\w*"
REMARKS = _any_word(_REMARKS)
COUNTING = _any_word(
    r"^(n|no|nr|num|number|total|nb|nombre|numero) (of|in|at|de) .*|^(n|no|nr|num|number) \w+s|"
    r"count|qty|quantity|pcs|pieces|how many|(group|sample|batch|lot) size|multiplicity|"
    r"population|headcount|tally|anzahl\w*|stuck\w*|aantal|antal"
)
THINGS = _any_word(
    r"units?|items?|parts?|pieces|pcs|devices?|specimens?|samples?|components?|machines?|assets?|"
    r"vehicles?|patients?|subjects?|cases|obs\w*|in (the )?(group|state|row)|group size|how many"
)
OCCURRENCES = _any_word(
    r"(repair|start|visit|service|overhaul|inspection|claim|owner|cylinder|stage|phase|pole|layer|"
    r"node|error|alarm)(s| count)|teeth|plies|children"
)
DESCRIPTIVE = _any_word(
    r"serial\w*|lot|batch|charge|cost\w*|price|invoice\w*|expense\w*|usd|eur|gbp|dollars|"
    r"\w*kosten|ambient|deg|temp|temperatur\w*|celsius|kelvin|"
    r"volt\w*|kv|load|stress|strain|force|torque|pressure|humidity|rh|speed|rpm|power|dose|amps?|"
    r"operator|technician|tester|inspector|shift|site|plant|factory|line|rig|bench|stand|station|"
    r"bay|oven|chamber|cell|slot|channel|position|side|location|region|country|city|depot|"
    r"supplier|vendor|manufacturer|maker?|brand|customer|model|product|design|version|rev|"
    r"revision|variant|material|alloy|coating|grade|colou?r|sex|gender|treatment|trt|arm|group|"
    r"cavity|fixture|socket|port|floor|zone|lane|priority|severity|rank|score|rating|"
    r"weight|mass|length|width|height|thickness|diameter|name|tag|vin|" + _REMARKS
)
_DAMAGE = (
    r"fail\w*|fault\w*|defect\w*|damage\w*|broke\w*|break\w*|crack\w*|fractur\w*|shear\w*|"
    r"leak\w*|seiz\w*|burst|burn\w*|short\w*|worn|ruptur\w*|snapped|dead|died|"
    r"returned|replaced|scrapped"
)
_DAMAGED = _any_word(_DAMAGE)
_SURVIVING = _any_word(
    r"still (in|on|run\w*|work\w*|operat\w*|install\w*|going|good|ok|fitted|alive)|"
    r"in (service|use|operation|betrieb)|en (service|servicio)|surviv\w*|censor\w*|suspended|"
    rf"(no|not|non|never|without)( yet)? ({_DAMAGE})|un(failed|broken|damaged|cracked)|nff|"
    r"intact|ongoing|"
    r"^(running|working|operating|operational|active|alive|healthy|serviceable|suspension)$|"
    r"scheduled|planned|preventa?t?ive|upgraded?|retired|withdrawn|decommission\w*|sold|"
    r"end of (test|study|trial)|test (end|stop|terminat)\w*|(timed?|run) ?out|dnf|"
    r"discontinued|(test )?(halted|aborted)|durchl\w+|(no|did not) (break|fail)\w*"
)
_NEGATED = _any_word(r"no|not|non|without|sin|sans|ohne|sem|senza|nicht|ok|good|pass\w*|still")
_RETURNS = _any_word(rf"{_DAMAGE}|rejects?|returns?|claims?|ausf\w+|fall[oa]s?")
_SAMPLE = _any_word(
    r"delivered|produced|made|volume|"
    r"inspected|tested|examined|checked|sample\w*|ss|size|total|built|sold|shipped|start"
)
_COUNTS = ("failures", "survivors", "cumulative_failures", "at_risk", "remaining", "inspected")
_ROLE_WORDS = {
    "entry": _any_word(
        rf"{OPENING.pattern}|{AGE.pattern}|from|\w*entry|burn\w*|screen\w*|survived|prior|pre\w*|already"
    ),
    "time_lower": _any_word(r"min\w*|low\w*|last|since|from"),
    "time_upper": _any_word(r"max\w*|up\w*|first|until|to"),
    "right_truncation": _any_word(r"trun\w*|limit|cut ?off|window|horizon|by"),
    "start": _any_word(f"{OPENING.pattern}|{METER.pattern}|from"),
    "end": _any_word(f"{CLOSING.pattern}|{METER.pattern}|to"),
    "status": _any_word(f"{OUTCOME.pattern}|\\w+stat"),
    **dict.fromkeys(["at_risk", "inspected"], _any_word(f"{_SAMPLE.pattern}|{COUNTING.pattern}")),
    "count": COUNTING,
}


def says(pattern: re.Pattern[str], name: str) -> bool:
    """Whether a column's name has one of the words of `pattern`."""
    return bool(pattern.search(name_key(name)))


@lru_cache(maxsize=4096)
def names_a_time(name: str) -> bool:
    is_compound = name_key(name).endswith("time")  # such as `stime`
    return "time" in roles_named(name) or is_compound or bool(unit_named(unit_of(name)))


@lru_cache(maxsize=4096)
def cost_of_name(name: str, role: str) -> float:
    """How unlikely this name is for a column with that role: from -1, if it fits, to 4."""
    is_negated = says(_NEGATED, name) and not name_key(name).startswith("no ")
    survives = is_negated or sounds_like_survival(name)
    is_suggested = {
        "time": names_a_time(name) and not says(AGE, name) and not says(NOT_A_LIFE, name),
        "failures": says(_RETURNS, name) and not survives,
        "survivors": survives,
    }.get(role, role in _ROLE_WORDS and says(_ROLE_WORDS[role], name))
    if is_suggested or (role in roles_named(name) and role != "time"):
        return -1.0
    if role == "ignore" or (role in (*names.TIME_ROLES, "entry") and names_a_time(name)):
        return 0.0
    standard = {other for other, rank in roles_named(name).items() if rank == names.STANDARD}
    if standard - {role, "start", "end"} and (standard != {"count"} or role not in _COUNTS):
        return 4.0
    is_other = roles_named(name).keys() - {"time", "start", "end"} or says(_RETURNS, name)
    return 2.0 if describes_the_unit(name) else 0.5 * bool(is_other)


def fits(name: str, role: str) -> bool:
    """Whether the name suggests that role."""
    return cost_of_name(name, role) < 0


def plain_meaning(text: str) -> Status | None:
    """The status that a word certainly gives. Single letters differ between languages, so none."""
    return status_named(text) if len(text) > 1 else None


def failure_score(text: str, name: str) -> float:
    """How much a value suggests a failure (above 0) or a survivor, in a column of this name."""
    key, says_failed = key_of(text), names.flag_means_failed(name)
    if sounds_like_survival(text) or key in ("s", "c", "r", "+", ">", "normal"):
        return -1.5
    if sounds_like_damage(text) or key in ("f", "<"):
        return 1.5
    counts_survivors = name_key(name) in ("c", "cnsr")  # as surpyval and CDISC have them
    if says_failed is None and not sounds_like_damage(name):
        says_failed = not (counts_survivors or sounds_like_survival(name) or says(REMARKS, name))
    is_unset = key in ("", "0", "no", "n", "false")
    return (-0.5 if is_unset else 0.2) * (-1 if says_failed is False else 1)


def names_a_count(name: str) -> bool:
    is_counted = says(COUNTING, name) or (name.startswith("#") and len(name) > 1)
    return is_counted and not (names_a_time(name) or says(OCCURRENCES, name))


def is_plural(name: str) -> bool:
    return bool(re.search(r"[a-z]{2}[^sui ]s\b", name_key(name)))


def is_grouping_factor(name: str) -> bool:
    """Whether the whole name is a factor such as `Sex` or `Rig`. `On rig` may be a status."""
    return bool(DESCRIPTIVE.fullmatch(name_key(name)))


@lru_cache(maxsize=4096)
def describes_the_unit(name: str) -> bool:
    """Whether the name is that of a serial number, a lot, a cost, a stress or a note."""
    unit = unit_of(name)
    is_measured = unit is not None and bool(re.fullmatch(r"[^\s/=,;]{1,6}(/\w{1,3}\d?)?", unit))
    if names_a_time(name):
        return says(NOT_A_LIFE, name)
    return names.is_identifier(name) or is_measured or says(DESCRIPTIVE, name) or "$" in name


def sounds_like_survival(text: str) -> bool:
    return bool(_SURVIVING.search(re.sub(r"[-_]", " ", key_of(text[:200]))))


def sounds_like_damage(text: str) -> bool:
    return bool(_DAMAGED.search(key_of(text[:200])))
