"""What a column's name says that it holds, in the languages in which claims files mostly come."""

import re
import unicodedata
from typing import Literal

Role = Literal["cover", "date", "amount", "rate", "count", "label", "loss", "claim", "currency", "unknown"]

_LOSS = "loss|losses|damages?"
_CLAIM = "claims?|schaden|sinistres?|siniestros?|sinistro|schade|skade|skada"
_REFERENCE = r"id|no|nr|num|number|\w*nummer|numero|ref|reference|#"

# A name has the first role of which it holds a word, so "paid date" is a date and "policy limit" is no label.
_ROLES: tuple[tuple[Role, str], ...] = (
    ("currency", "^(currency|currency code|ccy|curr?|wahrung|devise|valuta|moneda)$"),
    ("cover", r"limits?|(sum|amount) insured|insured (sum|amount|value)|tiv|premiums?|exposure"),
    ("rate", r"rates?|weights?|probability|prob|lambda"),
    ("date", r"dates?|\w*datum|\w*dato|fecha|time|timestamp|datetime|period|when|occurred|reported"),
    ("date", "y m d|d m y|m d y"),
    ("amount", "amount|amt|size|paid|incurred|severity|cost|value|total|gross|net|reserves?|ultimate|payments?"),
    ("amount", r"indemnity|\w*betrag|\w*hohe|\w*aufwand|montant|cout|importe|importo|monto|valor|\w*bedrag"),
    ("amount", r"\w*bel.p+|\w*bel.b"),
    ("date", r"years?|yr|yy|yyyy|[auf]y|uwy|\w*jahr|annee|exercice|anno|ano|\w*jaar|a?ar|\w+aar|skadear|rok"),
    ("count", r"counts?|freq|frequency|nb|n ?claims|num ?claims|\w*anzahl|(number|no|nr) of|nombre de"),
    ("label", f"{_REFERENCE}|code|index|idx|key|row|rownames?|obs|unnamed|policy|zip|postcode|month|day|quarter|age"),
    ("loss", _LOSS),  # its amount, or in words its cause
    ("claim", _CLAIM),  # its amount, its reference, or a count
)  # fmt: skip


def folded(name: str) -> str:
    """In lower case, without accents, and with one space between words, also those of claimAmount."""
    spaced = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    plain = "".join(letter for letter in spaced if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+|#", plain.casefold()))


def role_of(name: str) -> Role:
    return next((role for role, words in _ROLES if _says(words, name)), "unknown")


def is_limit(name: str) -> bool:
    return _says("limits?", name)


def is_plural(name: str) -> bool:
    return _says("claims|losses|sinistres|siniestros", name)


def is_claim_reference(name: str) -> bool:
    claim = f"{_LOSS}|{_CLAIM}"
    return _says(f"^({claim}) ?({_REFERENCE})$|^({_REFERENCE}) (de )?({claim})$", name)


def is_occurrence(name: str) -> bool:
    occurrence = rf"{_LOSS}|{_CLAIM}|accident|occur\w*|event|incident|ay|survenance|schaden\w+|skade\w+"
    return _says(occurrence, name) and not _says(r"report\w*|paid|closed?|settle\w*", name)


def _says(words: str, name: str) -> bool:
    return re.search(rf"(?<!\S)({words})(?!\S)", folded(name)) is not None
