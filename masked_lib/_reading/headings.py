"""What a heading suggests that its column is for. The cells have the last word."""

import re
import unicodedata
from functools import lru_cache
from typing import Any

from .._records.spelling import fold
from .cells import UNITS

# Longer text is a sentence, not a heading.
_LONGEST = 60
_TIME = f"(?:t|times?|age|life|lifetimes?|ttf|duration|mileage|distance|runtime|{UNITS})"
_FILLER = (
    "(?:in|to|at|of|on|or|f|service|failure|fail|event|operating|operation|running|run|total|"
    "system|unit|observed|survival|test|use|since|install|installation|elapsed|field|end|state)"
)
_BOUND = f"(?:{_TIME}|bound|limit|interval)"
_MORE_TIME = (
    f"(?:{_TIME}|ages|lives|durations|(?:fu|surv|fail|life|s|e|up)time|lifespan|tte|aval|odometer"
    "|kilocycles|megacycles|revolutions|revs|actuations|landings|follow ?up|tenure|exit"
    "|(?:lauf|betriebs|ausfall|stand)?(?:zeit|stunden|dauer)|lebensdauer|laufleistung|zyklen"
    "|lastwechsel|tage|temps|duree|heures|jours|tiempo|duracion|horas|ciclos|dias|tempo|durata"
    "|ore|cicli|tijd|uren|levensduur|czas|tid|timmar|время|наработка|时间|時間|寿命)"
)
_MORE_FILLER = (
    f"(?:{_FILLER}|until|before|the|failures|failed|death|removal|flight|engine|cumulative|million"
    "|thousand|number|millions|thousands|bis|zum|ausfall|de|du|vie|fonctionnement|hasta|la|el"
    "|falla|fallo|falha|vida|ate|a|al|di|guasto)"
)
_NUMBER = "(?:n|no|nr|num|number|count|qty|quantity|units|anzahl|nombre|nb|numero)(?: of| de)?"
_FAILED = (
    "(?:failed|fail|fails|failures?|failing|events|deaths|dead|died|returns|returned|ausfalle"
    "|rejects|claims"
    "|ausgefallen|defaillances|fallas|fallos|falhas)"
)
_SURVIVED = (
    "(?:(?:right )?censored|suspended|suspensions?|survivors?|survived|surviving|unfailed"
    "|not failed|(?:still )?(?:running|working|alive)|run ?outs?|zensiert|intakt|censures"
    "|uberlebende|survivants|supervivientes"
    "|censurados)"
)
_LEFT_TEST = f"(?:{_SURVIVED}|withdrawn|withdrawals|removed|removals|lost)"
_OPENS = "(?:start|begin|from|von|debut|inicio|desde)"
_CLOSES = "(?:stop|end|finish|to|bis|ende|fin|hasta)"

# Headings that settle a role, whatever the cells. The first that fits counts.
_USUAL = {
    "count": r"(unit )?(counts?|quantity|qty)|freq|frequency|n|units"
    r"|(n|no|num|number|count)( of)? (units|systems|items)|number in (state|group)",
    "time": r"(?!install|(s|d|day|week|month|year)$)"
    rf"({_FILLER} )*{_TIME}( ({_FILLER}|{_TIME}))*"
    rf"|({_BOUND} )*lower( {_BOUND})*|interval start",
    "upper": rf"({_BOUND} )*upper( {_BOUND})*|interval end",
    "status": r"((is|has) )?(failed|failure|fail|event)( (flag|indicator|observed))?|omega|delta"
    r"|((unit|failure|event) )?(status|state|outcome)|f s|f c|(state )?f or s"
    r"|(is )?(right )?(cens|censor|censored|censoring|suspended|suspension)"
    r"( (flag|indicator|code|status|type))?",
    "candidates": r"((failure|failed|root|suspect|suspected|possible|candidate) )*"
    r"(candidates?|causes?|modes?|components?|suspects?)( (sets?|codes?|of failure))?"
    r"|(failed|suspect|suspected|replaced) parts?|parts? (replaced|failed)",
    "components": "all components",
    "flag": r"x ?\d+",
}

# Headings that count only where the cells bear them out. Several may fit.
_LIKELY = {
    "time": rf"(?!(s|d|day|year|.*install.*)$)({_MORE_FILLER} )*{_MORE_TIME}"
    rf"( ({_MORE_FILLER}|{_MORE_TIME}))*|survival|failed at",
    "count": "anzahl|stuckzahl|haufigkeit|menge|effectif|quantite|cantidad|frecuencia|quantidade"
    "|quantita|aantal|количество|数量|frequencies|multiplicity|(qty|quantity)( of)? units",
    "candidates": "(ausfall|fehler)?ursache|ausfallart|causa|(mode|cause) de (defaillance|panne)"
    "|(modo|causa) de (falla|fallo|falha)|oorzaak|причина|故障模式|故障モード"
    "|(failure|fail|fault) (type|mechanism|reason|code|mode)|failmode"
    "|(type|reason) (of|for) failure",
    "confirmed": r"(confirmed|verified)( (root |failure )?(cause|component|part|mode))?"
    r"|(tear ?down|autopsy)( (cause|result|finding))?",
    "entry": rf"({_BOUND} (at |of |on )?)?(entry|enter|entered|(late|delayed|study) entry"
    rf"|(left )?trunc(ation|ated)?( left)?)( {_BOUND})*|tl|ltrunc|entrytime|eintrittsalter",
    "right truncation": rf"tr|rtrunc|right trunc(ation|ated)?( {_BOUND})*|trunc(ation)? right",
    "lower": rf"({_BOUND} )*(left|lower|low|lo)( ({_BOUND}|end|endpoint))*|l|xl|lb",
    "upper": rf"({_BOUND} )*(right|upper|high|hi)( ({_BOUND}|end|endpoint))*|r|u|xr|ub",
    "last seen": rf"({_TIME} (at |of )?)?(last|previous|prior) (inspect(ed|ion)|check(ed)?|readout"
    rf"|(seen |known )?(good|ok|working))( {_TIME})*",
    "opens": rf"({_BOUND} (at )?)?t?{_OPENS}( {_BOUND})*|(t|time) ?1",
    "closes": rf"({_BOUND} (at )?)?t?{_CLOSES}( {_BOUND})*|(t|time) ?2",
    "1 failed": r"((is|has) )?(failed|failure|fail|event|observed|death|dead|died|broken?|fustat"
    r"|uncensored|ausfall|ausgefallen|defekt|ereignis|defaillance|panne|evenement|falla|fallo"
    r"|falha|evento|guasto|отказ|故障)( (flag|indicator|ind|observed|occurred|event|y n|yes no))?"
    r"|observed (event|failure|death)|e|failures|events",
    "1 running": rf"(is )?({_SURVIVED}|alive|ok|in service)( (flag|indicator|y n|yes no))?|cnsr",
    "status": r"(\w+ )?(cen|cens|censor\w*|cnsr|susp|status\d?|stat)( \w+)?|c|d|zustand|zensur"
    r"|zensierung|etat|statut|censure|estado|censura|stato|статус|状态",
    "failures": rf"({_NUMBER} ?)?{_FAILED}( (units|count|qty|quantity))?|n ?events?",
    "survivors": rf"({_NUMBER} ?)?{_LEFT_TEST}( (units|count|qty|quantity))?|n ?(cens(or)?|susp)",
    "failure ages": rf"(failures?|failed) {_TIME}|{_TIME} (to|at|of) failures?|ttf",
    "survivor ages": rf"({_SURVIVED}|censor|censoring) {_TIME}|{_TIME} (to |at |of )?{_SURVIVED}",
}

# Words anywhere in a heading, which make a column more or less suspect.
_HINTS = {
    "number": rf"{_NUMBER}|nfail\w*",
    "count": r"weights?|wts?|w|freq\w*|counts?|qty|quantity|cases|pcs|pieces|repeats|reps|how many"
    r"|(number|no|num|n) of|(group|batch|lot) size|^(number|num|nombre|size)$",
    "at risk": r"at risk|n ?risk|on test|tested|inspected|sample size|remaining|population|sold",
    "time": _MORE_TIME,
    "entry": r"entry|enter\w*|trunc\w*|start\w*|initial|first|from|prior|previous|install\w*"
    "|purchase|acquisition|burn in|^(t|time|age) ?(0|in)$",
    "failure": r"fail\w*|return\w*|claim\w*|death|died|broke\w*|fault\w*|ausfall\w*|panne|fall[ao]",
    "cause": r"causes?|modes?|parts?|components?|faults?|defects?|mechanism|reason|subset",
    "identifier": r"\w*serial\w*|seriennummer|s n|sn|(?<!subset )(?<!cause )(?<!mode )id|\w*subjid"
    r"|uid|vin|rownames|^(row|index|obs|unnamed 0|nr|no)$"
    r"|(unit|part|item|order|ticket|claim|sample|test|specimen|case|rma) (no|nr|num|number)",
    "unit": r"^(unit|item|sample|specimen|subject|patient|system|machine|vehicle|node)$|tag|asset"
    r"|vessel|aircraft",
    "label": r"^cluster$|site|location|plant|factory|depot|region|country|city|customer|operator"
    r"|supplier|vendor|manufacturer|model|version|revision|rev|firmware|batch|lot|line|shift|rig"
    r"|station|position|slot|rack|bay|group|arm|zip|name|lab|inst|technician|standort|werk|charge|usine"
    r"|fleet|farm|mine|building|area|zone|room|chamber|oven|product|colou?r|owner"
    r"|dealer|engineer|mechanic|by$|cavity|channel|socket|hall|inspector|observations?|details|info|memo"
    r"|planta|lote|notes?|comments?|remarks?|description|bemerkung|kommentar|commentaire|notas?"
    r"|^cell$",
    "covariate": r"temp|temperat\w*|volt\w*|kv|stress|load|pressure|humidity|speed|rpm|torque|dose"
    r"|current$|cost|price|mass|length|diameter|thickness|rating|score|severity|priority|^year$"
    r"|sex|gender|male|female|treat\w*|trt|coat\w*|material|design|warranty|repair|downtime"
    r"|stage|grade|class|level|invoice|depth|height|width|rank|probability|percent\w*|cdf|reliability",
    "part": r"(fan|pump|seal|bearing|motor|valve|belt|gear(box)?|shaft|rotor|stator|winding|blade"
    r"|impeller|compressor|controller|sensor|switch|relay|fuse|cable|connector|board|battery|disk"
    r"|drive|display|screen|memory|power|supply|capacitor|resistor|diode|inverter|filter|hose|pipe"
    r"|gasket|spring|brake|clutch|engine|piston|housing|heater|lamp|cell|coil|chain|nozzle|weld"
    r"|software|hardware|electronic|electrical|mechanical|hydraulic|psu|cpu|gpu|ram|hdd|ssd|pcb"
    r"|ecu|led|crack|wear|corrosion|fatigue|leak|fracture|short|surge|lager|dichtung|welle)s?",
    # What a column of true and false says about a unit, if it is not a component.
    "attribute": r"^((is|has|was|in|under) \w+|(un)?(coated|treated)|coating|treatment|trt|warranty"
    r"|sex|gender|male|female|group|grp|arm|new|used|repaired|refurbished|replaced|returned|inspected"
    r"|outdoors?|indoors?|flag|\w+ (flag|claim))$",
}


@lru_cache(maxsize=2**16, typed=True)
def words(heading: Any) -> str:
    """A heading as plain words, without any unit in brackets."""
    text = fold(re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", str(heading)[:200]))
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=.)[(\[][^()\[\]]*[)\]]", " ", text)))


@lru_cache(maxsize=2**16)
def _plain(heading: str) -> str:
    """The words without Latin accents, with "# failed" as "n failed"."""
    text = words(re.sub(r"^# ?(?=[fFsScC]\w+ed|[fFsS]\w+s\b|of )", "n ", heading))
    text = re.sub("(?<=[a-z])[\u0300-\u036f]", "", unicodedata.normalize("NFD", text))
    return unicodedata.normalize("NFC", text) if len(text) <= _LONGEST else ""


@lru_cache(maxsize=2**16, typed=True)
def usual_role(heading: Any) -> str:
    text = words(heading)
    if len(text) > _LONGEST:
        return ""
    return next((role for role, usual in _USUAL.items() if re.fullmatch(usual, text)), "")


def says(heading: Any, *roles: str) -> bool:
    """Whether a heading is a likely one for any of the roles."""
    text = _plain(str(heading)[:200])
    return any(re.fullmatch(_LIKELY[role], text) for role in roles)


def hints(heading: Any, *topics: str) -> bool:
    """Whether a heading has a word on any of the topics."""
    text = _plain(str(heading)[:200])
    return any(re.search(rf"\b(?:{_HINTS[topic]})\b", text) for topic in topics)


def any_role(heading: Any) -> str:
    return usual_role(heading) or next((role for role in _LIKELY if says(heading, role)), "")
