"""The strict, immutable model that every table of a spec is built on."""

import json
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo

# Strict, so that `true` and "1.5" are no numbers. Adding zero makes -0.0 and 0.0 hash alike.
Number = Annotated[float, Field(strict=True, allow_inf_nan=False), AfterValidator(lambda x: x + 0.0)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Fraction = Annotated[Number, Field(gt=0, lt=1)]
Unbounded = Annotated[float, Field(strict=True), AfterValidator(lambda x: x + 0.0)]  # may be infinite

# The context in which to validate jumps that will be cut down, and so need not have a mean themselves.
ANY_TAIL = {"needs_mean": False}


def needs_mean(info: ValidationInfo) -> bool:
    return info.context != ANY_TAIL


class Table(BaseModel):
    """One table of a spec: hashable, and with no room for an unknown key."""

    # Deferred, so that a run builds only the validators that its spec uses.
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    def canonical(self) -> str:
        """The same text for equal tables. Defaults are left out, so that a later key changes no hash."""
        values = self.model_dump(mode="json", exclude_defaults=True)
        return json.dumps([getattr(self, "kind", ""), values], sort_keys=True)
