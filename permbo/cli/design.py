"""permbo design and permbo score."""

import math
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from permbo._support.files import check_writable
from permbo._support.progress import waiting
from permbo.cli import options
from permbo.cli.output import print_json, say, write_sheet
from permbo.errors import MAX_TRIALS, PermboError, whole_number
from permbo.orders import Ints, occurrences
from permbo.space import Points, Space
from permbo.space.arguments import span
from permbo.space.parsing import parse_space

if TYPE_CHECKING:
    from permbo.sheets import DesignSheet

# The options that each method takes, beyond the seed.
_METHODS = {
    "space-filling": {"weight", "effort", "foldover", "before", "augment"},
    "fsa-kd": {"weight"},
    "d-optimal": {"effort", "model"},
    "component-orthogonal": {"effort"},
    "random": set(),
    "maximin-hamming": set(),
    "maximin-l2": set(),
}


def _read(path: Path, skip_invalid: bool, **reading: Any) -> "DesignSheet":
    from permbo import sheets

    found = sheets.read_design(path, sheets.Options(**reading), skip_invalid=skip_invalid)
    for note in found.notes:
        say(note)
    return found


def _existing(sheet: "DesignSheet", path: Path, names: list[str] | None, m: int | None) -> tuple[list[str], Ints]:
    """The labels and the runs of a sheet, which must agree with any components that were given."""
    labels = [str(label) for label in sheet.labels]
    if (names and sorted(names) != sorted(labels)) or m not in (None, len(labels)):
        raise PermboError(f"{path} has the components {', '.join(labels)}. Name the same ones, or none.")
    return labels, sheet.orders


def _given(method: str, **asked: Any) -> dict[str, Any]:
    """The options that were given, which the method must take."""
    if method not in _METHODS:
        raise PermboError(f'The method is "{method}". Use one of {", ".join(_METHODS)}.')
    given = {name: value for name, value in asked.items() if value is not None}
    for name in given.keys() - _METHODS[method]:
        other = next(x for x in _METHODS if name in _METHODS[x])
        raise PermboError(f"--{name} does not apply to the method {method}. Leave it out, or use {other}.")
    if given.pop("augment", None) and given.pop("foldover", False):
        raise PermboError("Runs that are added to others are no foldover. Leave out --foldover.")
    return given


def _orders(space: Space, method: str, n: int, seed: int, existing: Ints | None, given: dict[str, Any]) -> Ints:
    from permbo import designs

    if not space.rules.is_plain:
        unfit = [f"--method {method}"] * (method != "space-filling")
        if unfit := unfit + [f"--{name}" for name, value in given.items() if value and name != "before"]:
            raise PermboError(f"{unfit[0]} is defined only for permutations, with no rule but --before. Leave it out.")
        return designs.balanced(space, n, seed, existing=existing)
    if method == "component-orthogonal":
        return designs.component_orthogonal_array(space.m, seed, **given)
    if given.get("before"):
        given = given | {"before": space.rules.pairs.tolist()}
    if method in ("space-filling", "d-optimal"):
        given = given | {"progress": True}
    if existing is not None:
        return designs.augment(existing, n, seed=seed, **given)
    build: Callable[..., Ints] = getattr(designs, method.replace("-", "_"))
    return build(space.m, n, seed=seed, **given)


def _judge(orders: Ints, existing: Ints | None, weight: float, model: str | None) -> None:
    """Say how well the runs are spread. `model` is None under a rule, where no design estimates a whole model."""
    from permbo import designs

    whole = orders if existing is None else Points(existing).join(Points(orders)).orders
    scores = designs.criteria(whole, weight)
    phi = f", Phi {scores.phi:.4f}" if designs.is_foldover(whole) else ""  # Its scale is that of foldover designs.
    say(f"{len(whole)} runs{'' if existing is None else ' in all'}: k_min {scores.k_min}{phi}.")
    if model and (shortfall := designs.pwo_shortfall(whole, model=model)):
        say(f"{shortfall} This matters only if you will fit that model by least squares.")


def design(
    names: options.Names = None,
    m: options.Count = None,
    runs: Annotated[int | None, Option("-n", "--runs", help="The number of runs. Default: 2m.")] = None,
    output: options.Output = None,
    method: Annotated[str, Option(help=f"One of {', '.join(_METHODS)}.")] = "space-filling",
    weight: Annotated[float | None, Option(help="The weight of k_min in Phi, from 0 to 1. Default: 0.5.")] = None,
    effort: Annotated[float | None, Option(help="How long to search. Default: 1.")] = None,
    foldover: Annotated[bool | None, Option(help="Whether each run comes with its reverse.")] = None,
    augment: Annotated[Path | None, Option(help="A sheet of runs already made. Only the new runs are written.")] = None,
    model: options.Model = None,
    blocks: Annotated[int | None, Option(help="Split the runs into this many balanced days or plates.")] = None,
    rules: options.Rules = None,
    length: options.Length = None,
    repeats: options.Repeats = False,
    factors: options.Factors = None,
    step: options.Step = None,
    of: options.Of = None,
    totals: options.Totals = None,
    seed: options.Seed = 0,
    skip_invalid: options.SkipInvalid = False,
    order: options.OrderColumns = None,
    layout: options.Layout = None,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    delimiter: options.Delimiter = None,
) -> None:
    """Build a design: a set of orders to run."""
    from permbo import designs, sheets
    from permbo.orders import generator
    from permbo.strategies.initial import with_settings

    before = (rules or {}).get("before")
    asked = {"weight": weight, "effort": effort, "foldover": foldover, "before": before, "augment": augment}
    given, existing = _given(method, **asked, model=None if blocks and method != "d-optimal" else model), None
    if augment:
        found = _read(
            augment,
            skip_invalid,
            order=order or (),
            layout=layout,
            sheet=sheet,
            encoding=encoding,
            delimiter=delimiter,
        )
        (names, existing), m = _existing(found, augment, names, m), None
    space = parse_space(
        names,
        m,
        rules=rules,
        factors=factors,
        step=step,
        of=of,
        totals=totals,
        length=length,
        repeats=repeats,
    )
    sheets.run_columns(space)
    if output:
        sheets.check_target(output)
    orders_left = space.without_factors.size
    usual = space.m * (space.m - 1) if method == "component-orthogonal" else int(min(2 * space.m, orders_left))
    if method == "component-orthogonal" and runs not in (None, usual):
        raise PermboError(f"A component orthogonal array of {space.m} components has {usual} runs. Leave out -n.")
    runs = whole_number("--runs", usual if runs is None else runs, 1, MAX_TRIALS)

    wanted = int(min(runs, orders_left)) if factors else runs  # With factors, an order may come back at other settings.
    with waiting("Searching"):
        orders = _orders(space, method, wanted, seed, existing, given)
    points, days = with_settings(space, orders, runs, generator(seed)), None
    if blocks is not None:
        days = designs.split_into_blocks(points, blocks, seed, model=model or "pwo", space=space).tolist()
    write_sheet(sheets.design_table(space, points, days), output)
    if space.rules.is_plain:
        _judge(orders, existing, 0.5 if weight is None else weight, None if before else model or "pwo")
    else:
        counts = occurrences(orders, space.m).counts.sum(axis=0)
        say(f"{runs} runs, which use each component {span((counts.min(), counts.max()))} times.")


def score(
    path: Annotated[Path, Argument(metavar="SHEET", help="A sheet with one order in each row.")],
    as_json: options.Json = False,
    weight: options.Weight = 0.5,
    model: options.Model = None,
    plot: Annotated[Path | None, Option(help="Draw the distribution of distances to this image.")] = None,
    skip_invalid: options.SkipInvalid = False,
    order: options.OrderColumns = None,
    layout: options.Layout = None,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    delimiter: options.Delimiter = None,
) -> None:
    """Show a design's criteria beside their bounds."""
    from permbo import designs, sheets
    from permbo.designs.linear import title

    if plot:
        check_writable(plot)
    found = _read(
        path, skip_invalid, order=order or (), layout=layout, sheet=sheet, encoding=encoding, delimiter=delimiter
    )
    c, orders = designs.criteria(found.orders, weight), found.orders
    model = model or "pwo"
    shortfall, efficiency = designs.pwo_shortfall(orders, found.labels, model), designs.d_efficiency(orders, model)
    foldover = designs.is_foldover(orders)
    if plot:
        from permbo.report import plots

        plots.save(plots.distances(orders), plot)
    if as_json:
        counts = {str(d): count for d, count in enumerate(designs.distance_counts(orders).tolist()) if count}
        extras: dict[str, Any] = {
            "weight": weight,
            "foldover": foldover,
            "pwo_estimable": designs.pwo_estimable(orders),
        }
        extras |= {"model": model, "d_efficiency": efficiency}
        print_json({**asdict(c), **extras, "distance_counts": counts})
        return
    b, folded = c.bounds, foldover and c.n > 2
    rows = [
        ("k_min", c.k_min, f"<= {b.b1 if folded else math.floor(b.k_ave)}"),
        ("k_ave", c.k_ave, f"<= {b.k_ave:.6g}"),
        ("k_m2", c.k_m2, f"{b.l2:.6g} to {b.u2:.6g}" + ("" if folded else " in a foldover design")),
        *(
            (k, x, "<= 1" + ("" if folded else " in a foldover design"))
            for k, x in (("A", c.a), ("B", c.b), ("Phi", c.phi))
        ),
        ("MS", c.ms, f">= {b.ms:.6g}"),
        ("C1", c.c1, ">= 0"),
        ("C2", c.c2, ">= 0"),
        ("D_efficiency", efficiency, "<= 1"),
    ]
    sheets.write([["criterion", "value", "bound"], *([name, f"{x:.6g}", bound] for name, x, bound in rows)])
    say(f"{c.n} runs of {', '.join(map(str, found.labels))}: {'a' if foldover else 'no'} foldover design.")
    say(shortfall or f"T{title(model)[1:]} can be estimated from these runs by least squares.")
