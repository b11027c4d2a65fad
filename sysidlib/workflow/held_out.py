"""Split a record, choose the orders, fit on the first part, and validate on the rest."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from sysidlib.data import Data, inputs_vary
from sysidlib.errors import DataError, quiet
from sysidlib.evidence.wild import wild_samples
from sysidlib.fit import Fit
from sysidlib.numerics.regressors import Offset
from sysidlib.validation.validate import Validation, as_model, validate
from sysidlib.workflow.doubts import doubts
from sysidlib.workflow.methods import Method, Structure
from sysidlib.workflow.selection import Criterion, Selection, select_orders

# A half is best. The later cuts are for a step test whose step comes late.
_USUAL_SPLITS = (0.5, 0.75, 0.9)


@dataclass(frozen=True, kw_only=True)
class HeldOutFit:
    """A fit to the first `fitted` samples of `data`, and its validation on the rest."""

    data: Data
    fitted: int
    structure: Structure
    chosen_by: str | None
    fit: Fit
    validation: Validation
    notes: tuple[str, ...]


def fit_and_validate(
    data: Data,
    method: Method,
    *,
    na: int | None = None,
    nb: int | None = None,
    nk: int | tuple[int, ...] | None = None,
    third_order: int | None = None,
    criterion: Criterion = "bic",
    offset: Offset | None = None,
    share: float | None = None,
    options: Mapping[str, object] | None = None,
) -> HeldOutFit:
    """Fit on the first `share` of a record. Of na, nb and nk, those left out are chosen."""
    if not method.takes_orders and any(each is not None for each in (na, nb, nk, offset)):
        raise DataError("This method finds its own delay and offset, and takes no na, nb or nk.")
    offset = offset or method.usual_offset
    options = options or {}
    if unknown := [name for name in options if name not in method.options]:
        raise DataError(f"This method has no option {unknown[0]!r}. It has {method.options}.")
    given = {"na": na, "nb": nb, "nk": nk, "third": third_order}
    given = {name: value for name, value in given.items() if value is not None}

    def structure_of_arx(record: Data) -> tuple[Structure, Selection | None]:
        third = 1 if third_order is None else third_order
        if na is not None and nb is not None and nk is not None:
            return Structure(na, nb, nk, third), None
        # The fit says how many rows it lost, and that is the count that matters.
        with quiet():
            selection = select_orders(record, na, nb, nk, criterion=criterion, offset=offset)
        best = selection.candidates[0]
        return Structure(best.na, best.nb, best.nk if nk is None else nk, third), selection

    known, unseen = split(data, share)
    structure, selection = structure_of_arx(known)
    notes = []
    if wild := wild_samples(data, structure.na, structure.nb, structure.nk):
        notes.append(f"{wild.evidence} Such samples were left out.")
        known, unseen = split(wild.cleaned(), share)
        structure, selection = structure_of_arx(known)
    if not method.takes_orders:
        selection = None
    if selection is not None:
        notes += selection.notes
        structure = method.own_structure(known, structure, given, offset)

    fit = method.fit(known, structure, offset, **options)
    if not method.takes_orders:
        model = as_model(fit)
        structure = Structure(len(model.a), max(map(len, model._gains)), model.nk)
    result = validate(fit, unseen)
    notes += [*fit.notes, *result.notes, *doubts(fit, result)]
    chosen_by = None if selection is None else selection.criterion
    if chosen_by and method.choose:
        chosen_by += " and then by this method's own fits"
    return HeldOutFit(
        data=data,
        fitted=len(known),
        structure=structure,
        chosen_by=chosen_by,
        fit=fit,
        validation=result,
        notes=_without_repeats(notes),
    )


def _without_repeats(notes: list[str]) -> tuple[str, ...]:
    """The first of those that differ only in their numbers, as from the two halves of a record."""
    by_wording: dict[str, str] = {}
    for note in notes:
        first_sentence, _, _ = note.partition(". ")
        by_wording.setdefault(re.sub(r"(over )?[\d.]+%", "", first_sentence), note)
    return tuple(by_wording.values())


def split(data: Data, share: float | None) -> tuple[Data, Data]:
    """At the given share; or else at the half, or later if the input moves only later."""
    for fraction in _USUAL_SPLITS if share is None else [share]:
        known, unseen = data.split(fraction)
        if inputs_vary(known).all():
            return known, unseen
    if inputs_vary(data).all():
        raise DataError(
            f"An input is constant in the first {fraction:.0%} of the record, which is the part "
            "to fit on. Raise --split, or record for longer after the input moves."
        )
    # No split helps an input that never moves, and the estimator's error says so.
    return known, unseen
