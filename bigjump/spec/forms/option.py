"""[asset] and [option]."""

from typing import Any, ClassVar, get_args

from bigjump.applications.assets import MODELS
from bigjump.applications.option import Asset, Contract, Knock, Option, Payoff, Timing
from bigjump.applications.option_wording import OptionWording
from bigjump.errors import InputError
from bigjump.spec import values
from bigjump.spec.faults import Fault, wrong
from bigjump.spec.forms.base import Form
from bigjump.spec.forms.components import jump_templates, tidy_jumps
from bigjump.spec.forms.monitoring import with_tidy_monitoring
from bigjump.spec.forms.template import Template, Values
from bigjump.spec.tables import check_keys

_JUMPS, _PARAMETERS = ("asset", "jumps"), ("asset", "parameters")
_WORDS = {"payoff": Payoff, "knock": Knock, "paid": Timing, "rebate_paid": Timing}


class OptionForm(Form):
    name = "option"
    required: ClassVar = {
        "asset": "add an [asset] table with model, spot, interest and parameters",
        "option": "add an [option] table with payoff, knock, strike, barrier and maturity",
    }

    @classmethod
    def tidy(cls, given: dict[str, Any]) -> dict[str, Any]:
        return {"asset": _tidy_asset(given["asset"]), "option": _tidy_option(given["option"])}

    def __init__(self, document: dict[str, Any]) -> None:
        super().__init__(document)
        asset = document["asset"]
        self.asset = Template(Asset, asset, ("asset",))
        self.model = Template(MODELS[asset["model"]], asset["parameters"], _PARAMETERS)
        self.option = Template(Option, document["option"], ("option",))
        self.components = jump_templates(asset.get("jumps", []), _JUMPS)
        self.templates = [self.asset, self.model, self.option, *self.components]

    def build(self, values: Values, point: dict[str, Any]) -> OptionWording:
        asset, model, option, *jumps = (template.at(values, self.origins) for template in self.templates)
        contract = Contract(asset, model, tuple(jumps), option)
        try:
            return OptionWording(contract.problem(), contract)
        except InputError as error:
            raise Fault(("asset",), str(error)) from None


def _tidy_asset(table: dict[str, Any]) -> dict[str, Any]:
    if "model" not in table:  # perhaps it is only misspelt
        check_keys(table, ("asset",), ["model", *Asset.model_fields, "parameters", "jumps"])
    model = values.choice(table, ("asset", "model"), MODELS)
    for key in MODELS[model].model_fields:
        if key in table:
            raise wrong(
                ("asset", key), table[key], f"is in the wrong place; write parameters = {{{key} = ...}}"
            )
    check_keys(table, ("asset",), ["model", *Asset.model_fields, "parameters", "jumps"])
    parameters = values.table(table.get("parameters", {}), _PARAMETERS)
    check_keys(parameters, _PARAMETERS, MODELS[model].model_fields)
    jumps = {"jumps": tidy_jumps(table["jumps"], _JUMPS)} if "jumps" in table else {}
    return table | {"model": model, "parameters": parameters} | jumps


def _tidy_option(table: dict[str, Any]) -> dict[str, Any]:
    check_keys(table, ("option",), Option.model_fields)
    given = [key for key in _WORDS if key in table or key == "payoff"]
    words = {key: values.choice(table, ("option", key), get_args(_WORDS[key])) for key in given}
    return with_tidy_monitoring(table, ("option",)) | words
