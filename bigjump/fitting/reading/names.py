"""What a column's name says that it holds, in the languages in which claims files mostly come."""

import re
import unicodedata

_AMOUNT = (
    "amount|amt|size|paid|incurred|severity|cost|value|total|gross|net|reserves?|ultimate|payments?|indemnity|"
    r"\w*betrag|\w*hohe|\w*aufwand|montant|cout|importe|importo|monto|valor|\w*bedrag|\w*bel.p+|\w*bel.b"
)
_LOSS = "loss|losses|claims?|damages?|schaden|sinistres?|siniestros?|sinistro|schade|skade|skada"
_YEAR = r"years?|yr|yy|yyyy|[auf]y|uwy|\w*jahr|annee|exercice|anno|ano|\w*jaar|a?ar|\w+aar|skadear|rok"
_DATE = (
    r"dates?|\w*datum|\w*dato|fecha|time|timestamp|datetime|period|when|occurred|reported|y m d|d m y|m d y"
)
_REFERENCE = r"id|no|nr|num|number|\w*nummer|numero|ref|reference"
_COUNT = r"counts?|frequency|\w*anzahl|(number|no|nr) of|nombre de"
_KEY = f"{_REFERENCE}|{_COUNT}|code|index|idx|key|row|rownames?|obs|unnamed|policy|zip|postcode|month|day|quarter|age"
_OCCURRENCE = rf"{_LOSS}|accident|occur\w*|event|incident|ay|survenance|schaden\w+|skade\w+"


def folded(name: str) -> str:
    """In lower case, without accents, and with one space between words, also those of claimAmount."""
    spaced = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    plain = "".join(letter for letter in spaced if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+|#", plain.casefold()))


def _says(words: str, name: str) -> bool:
    return re.search(rf"\b({words})\b", folded(name)) is not None


def is_money(name: str) -> bool:
    """Surer than `is_amount`: a column called "claim" may also hold references."""
    return _says(_AMOUNT, name) and not _says(_DATE, name)


def is_amount(name: str) -> bool:
    return is_money(name) or (_says(_LOSS, name) and not is_time(name) and not is_key(name))


def is_time(name: str) -> bool:
    return _says(f"{_YEAR}|{_DATE}", name) and not is_money(name)


def is_key(name: str) -> bool:
    """A number that labels a claim or describes it, and is not its amount."""
    return (_says(_KEY, name) or "#" in name) and not is_money(name)


def is_count(name: str) -> bool:
    return _says(_COUNT, name) and not is_money(name)


def is_claim_reference(name: str) -> bool:
    return (
        re.fullmatch(rf"({_LOSS}) ?({_REFERENCE}|#)|({_REFERENCE}) (de )?({_LOSS})", folded(name)) is not None
    )


def is_occurrence(name: str) -> bool:
    return _says(_OCCURRENCE, name) and not _says(r"report\w*|paid|closed?|settle\w*", name)


def is_currency(name: str) -> bool:
    return folded(name) in (
        "currency",
        "currency code",
        "ccy",
        "cur",
        "curr",
        "wahrung",
        "devise",
        "valuta",
        "moneda",
    )
