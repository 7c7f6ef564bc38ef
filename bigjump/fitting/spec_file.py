"""A fit as a spec: a mapping, and a commented TOML file."""

import math
import os
import re
import textwrap
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from bigjump.errors import InputError
from bigjump.fitting.body import Body
from bigjump.fitting.pareto import Tail
from bigjump.fitting.policies import Policies
from bigjump.fitting.result import Fit
from bigjump.report import output

# What a claims file cannot tell. These let the spec run at once, and are marked in it as the user's to set.
_HORIZON, _LOADING, _PRECISION = 1, 0.1, 0.01
_MARK = "# Written by `bigjump fit`, which replaces this file only while it is unedited (checksum {:08x}).\n"


def spec_of(body: Body, tail: Tail, policies: Policies, years: float, annual_claims: float) -> dict[str, Any]:
    """A line for the body, and one for the tail under each policy limit."""
    lines: list[dict[str, Any]] = []
    counts = policies.counts.tolist()
    if len(body.sizes):
        counts.insert(0, int(body.counts.sum()))
        lines.append({"kind": "empirical", "rate": counts[0] / years, "sizes": body.sizes.tolist()})
        if body.counts.max() > 1:
            lines[0]["counts"] = body.counts.tolist()
    first_tail = len(lines)
    fitted = {"threshold": tail.threshold, "xi": tail.xi, "beta": tail.beta}
    for limit, count in zip(policies.limits.tolist(), policies.counts.tolist(), strict=True):
        lines.append({"kind": "genpareto", "rate": count / years, **fitted})
        if limit < math.inf:
            lines[-1]["limit"] = limit

    # The logarithm of a Poisson count N has variance 1/N, and the counts are independent of all else.
    places = [*range(first_tail, len(lines)), *range(first_tail)]
    covariance = np.diag([0, 0, *(1 / counts[place] for place in places)])
    covariance[:2, :2] = (tail.covariance + tail.covariance.T) / 2
    owner = f"claims.{len(lines)}." if len(policies.limits) == 1 else ""  # a bare key is shared by all tails
    keys = [f"{owner}xi", f"{owner}beta", *(f"claims.{place + 1}.rate" for place in places)]
    uncertainty = {"keys": keys, "logarithmic": keys[1:], "covariance": covariance.tolist()}
    return _book(annual_claims, uncertainty=uncertainty, claims=lines)


def with_contagion(spec: dict[str, Any], contagion: float, exposures: tuple[float, ...]) -> dict[str, Any]:
    """The mean of the years' factors is in every estimated rate, so its variance is common to their logarithms."""
    insurer = spec["insurer"]
    covariance, shares = np.array(insurer["uncertainty"]["covariance"]), np.array(exposures) / sum(exposures)
    covariance[2:, 2:] += contagion * (shares @ shares)
    uncertainty = insurer["uncertainty"] | {"covariance": covariance.tolist()}
    return spec | {"insurer": insurer | {"contagion": contagion, "uncertainty": uncertainty}}


def events_spec(events: Body, annual_claims: float) -> dict[str, Any]:
    sizes, rates = events.sizes.tolist(), events.counts.tolist()
    return _book(
        annual_claims, claims=[{"kind": "empirical", "rate": sum(rates), "sizes": sizes, "counts": rates}]
    )


def _book(annual_claims: float, **found: Any) -> dict[str, Any]:
    terms = {"capital": _round(annual_claims), "horizon": _HORIZON, "loading": _LOADING}
    return {"precision": _PRECISION, "insurer": terms | found}


def spec_text(fit: Fit) -> str:
    insurer = fit.spec["insurer"]
    findings = [
        *str(fit).split("\n"),
        *(line for text in fit.warnings for line in _wrapped(f"warning: {text}")),
    ]
    contagion = ""
    if "contagion" in insurer:
        contagion = (
            f"contagion = {insurer['contagion']!r}  # the variance of a yearly factor on all claim rates\n"
        )
    blocks = [
        "\n".join(f"# {_printable(line)}" for line in findings),
        f"precision = {fit.spec['precision']}  # of each estimate: its standard error over its mean",
        f"[insurer]\n{contagion}# These three are placeholders, and not from the claims: put in your own.\n"
        f"capital = {insurer['capital']:g}\n"
        f"horizon = {insurer['horizon']}  # years, or inf\n"
        f"loading = {insurer['loading']}  # on the expected claims; or give the premium, a year",
        "# [insurer.treaty]  # excess of loss, on each claim\n"
        f"# retention = {_round(fit.largest / 5):g}\n"
        "# loading = 0.3  # on the expected cession; or give the premium, a year",
    ]
    if "uncertainty" in insurer:
        draws = "# draws = 100  # repeats each question for this many draws of the fitted numbers"
        blocks.append(f"[insurer.uncertainty]\n{draws}\n{_keys(insurer['uncertainty'])}")
    blocks += [_claims_block(line, fit) for line in insurer["claims"]]
    text = "\n\n".join(blocks) + "\n"
    return _MARK.format(zlib.crc32(text.encode())) + text


def _claims_block(line: dict[str, Any], fit: Fit) -> str:
    if fit.threshold is None:
        return (
            f"[[insurer.claims]]  # the events: their losses, and as counts their yearly rates\n{_keys(line)}"
        )
    if line["kind"] == "empirical":
        return f"[[insurer.claims]]  # those up to the threshold\n{_keys(line)}"
    if "limit" in line:
        return f"[[insurer.claims]]  # those above the threshold, of policies with this limit\n{_keys(line)}"
    limit = f"# limit = {_round(fit.largest * 10):g}  # the most that one claim pays"
    return f"[[insurer.claims]]  # those above the threshold\n{_keys(line)}\n{limit}"


def _round(amount: float) -> float:
    return float(f"{amount:.1g}")


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(text, 110, subsequent_indent="    ", break_on_hyphens=False, break_long_words=False)


def _printable(line: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in line)


def _keys(table: dict[str, Any]) -> str:
    return "\n".join(f"{key} = {_value(value)}" for key, value in table.items())


def _value(value: Any) -> str:
    """Long lists fill their lines, where TOML's writers would give each of 5,000 claims its own."""
    if isinstance(value, str):
        return f'"{value}"'
    if not isinstance(value, list):
        return repr(value)
    items = ", ".join(map(_value, value))
    if len(items) <= 100:
        return f"[{items}]"
    if isinstance(value[0], list):
        lines = [f"{_value(row)}," for row in value]
    else:
        lines = re.findall(r".{1,105},", f"{items},")
    return "[\n" + "".join(f"    {line.strip()}\n" for line in lines) + "]"


def spec_target(path: str | os.PathLike[str]) -> Path:
    """Checked before any work. A spec that has been edited holds terms that a new fit would lose."""
    file = output.target(path, [".toml"])
    try:
        held = file.read_bytes()
    except FileNotFoundError:
        return file
    except OSError as error:
        raise InputError(f"cannot write {file}: {error.strerror}; give another path") from None
    mark, _, rest = re.sub(rb"\r\n", b"\n", held).partition(b"\n")
    if held.strip() and mark + b"\n" != _MARK.format(zlib.crc32(rest)).encode():
        raise InputError(
            f"{file} exists and holds more than a fit, so it was left as it is; give another name"
        )
    return file
