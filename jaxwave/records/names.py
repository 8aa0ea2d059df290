"""What the names and units of columns mean."""

import re
import unicodedata

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254}
SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}

_SPELLINGS = {
    "m": "m|met(er|re|ro)s?|м",
    "cm": "cm|centimet(er|re|ro)s?|см",
    "mm": "mm|millimet(er|re|ro)s?|мм",
    "ft": "ft|feet|foot",
    "in": "in$|inch(es)?",
    "ns": "ns|nanos(ec(ond)?s?)?",
    "us": "[uμ]s|micros(ec(ond)?s?)?",
    "ms": "ms$|msecs?|millis(ec(ond)?s?)?",
    "s": "s|secs?|seconds?",
    "min": "mins?|minutes?",
    "h": "h|hrs?|hours?",
    "d": "d|days?",
    "other": r"[dm]?bar|[hk]?pa|psi|m?v|volts?|counts?|°.*|deg.*|hz|%|[cm]?m ?(/ ?s|s\^?-[12]).*",
}
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_ELEVATION = re.compile(
    r"\b(z?eta|η|ζ|elev\w*|heave|(out|dm|disp)?z|zdisp|ss[eh]|wse?|wl|(water|sea)?level|surface|"
    r"w[gp]|ga?ua?ge|gage|probe|ast|vertical|auslenkung)\b"
)
_OTHER = re.compile(
    r"\b(vel\w*|speed|acc(el\w*)?|temp|temperature|sst|pressure|flags?|qc|status|quality|id|index|"
    r"idx|unnamed|lat|latitude|lon|longitude|batt\w*|significant|hs|hm|tp|std|direction|period|"
    r"count|counter|record|row|millis|bounds|bed|bottom)\b|^(sample|n|no|i)$"
)
_TIME = re.compile(
    r"\b(time\w*|date\w*|epoch|utc|unix|posix|elapsed|zeit|datum|temps|tiempo|tempo|tijd|tid|"
    r"время)\b|^(t|ts|secs?|seconds?|ms|msec|millis|milliseconds?)$|^t [a-z]+$"
)


def plain(text: str) -> str:
    """Without the differences that nobody sees: case, width, kinds of space."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def words(name: str) -> str:
    """'XYZ/xyzZDisplacement2 (m)' as 'xyz z displacement'."""
    name = _BRACKETS.sub(" ", unicodedata.normalize("NFKC", name))
    name = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name)
    return " ".join(re.findall(r"[^\W\d_]+", name.casefold()))


def bare(name: str) -> str:
    """The name without its bracketed unit or its index."""
    return plain(_BRACKETS.sub(" ", plain(name)))


def unit_named(text: str) -> str:
    """A key of METRES or SECONDS, 'other' for a unit of something else, or '' for no unit."""
    text = re.sub(r"^in (?=.)", "", plain(text).strip("()[]{} "))
    for unit in ("other", *_SPELLINGS):
        if re.match(rf"({_SPELLINGS[unit]})($|[ ,.;_])", text):
            return unit
    return ""


def unit_in(name: str) -> str:
    """The unit in 'heave (cm)', 'heave [cm]', 'heave_cm', 'heave/cm' or 'heave in cm'."""
    name = plain(name)
    for inside in _BRACKETS.findall(name):
        if unit := unit_named(inside):
            return unit
    suffix = re.search(r"[ _/.,-]([^\W\d_]+)$", name)
    # One letter, or 'in', is more often a gauge's label than its unit.
    if suffix and suffix[1] not in ("in", "d", "h", "v"):
        return unit_named(suffix[1])
    return ""


def unit_stated(prose: str) -> str:
    """The unit of length in a remark such as 'Units: cm' or 'surface elevation in cm'."""
    lead = r"\bunits?\W{0,3}|(?:elevations?|heave|eta|level|values|data)\W{0,2}(?:in |[(\[])"
    stated = {unit_named(word) for word in re.findall(rf"(?:{lead})([a-z]+)", plain(prose))}
    stated &= METRES.keys() - {"in"}
    return stated.pop() if len(stated) == 1 else ""


def rate_stated(prose: str) -> float | None:
    """The rate in a remark such as 'Sampling frequency: 20 Hz'."""
    pattern = r"\b(?:sampl\w+[ _](?:rate|freq\w*|at)|fs)\W{0,4}(\d+(?:[.,]\d+)?) ?hz"
    found = re.search(pattern, plain(prose))
    return float(found[1].replace(",", ".")) or None if found else None


def means_time(name: str) -> bool:
    return bool(_TIME.search(words(name)))


def means_other(name: str) -> bool:
    """Whether this is something that a wave record often carries beside the elevation."""
    return bool(_OTHER.search(words(name)))


def means_elevation(name: str) -> bool:
    return bool(_ELEVATION.search(words(name))) and not means_other(name)
