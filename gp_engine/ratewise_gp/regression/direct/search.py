"""The order of the direct search, from the simplest kinds of formula to the richest."""

import time
from collections.abc import Iterator

import sympy

from ratewise_gp.formulas.algebra import Expr
from ratewise_gp.regression.direct.library import Problem
from ratewise_gp.regression.direct.products import Products
from ratewise_gp.regression.direct.sums import IDENTITY, OTHER_LINKS, POWER_LINKS, Link, Sums
from ratewise_gp.regression.judging.front import Contest


def search_directly(contest: Contest, deadline: float) -> None:
    """Enter proposals until the contest is settled, or `time.monotonic` passes the deadline.

    On rough data the library's shapes fit by chance and extrapolate badly, so only the constant,
    the linear fits and the power law compete on equal terms there.
    """
    problem = Problem(contest.sample)
    contest.enter(problem.free(contest.sample.mean or contest.sample.floor))
    if not problem.symbols or not problem.target.any():
        return
    sums, products = Sums(problem), Products(problem)

    def stages() -> Iterator[Iterator[Expr]]:
        yield from _stages(sums, products)
        if not contest.law and (parts := contest.common_parts()):
            # Again, with these as further inputs. Other rows may lead round what misled it before.
            richer = Problem(contest.sample.reversed(), parts)
            yield from _stages(Sums(richer), Products(richer))

    for proposal in (*sums.linear(), *products.power_law()):
        contest.enter(proposal)
    remaining = stages()
    while not contest.is_settled and time.monotonic() < deadline:
        if (stage := next(remaining, None)) is None:
            break
        for proposal in stage:
            contest.enter(proposal, if_close=True)


def _stages(sums: Sums, products: Products) -> Iterator[Iterator[Expr]]:
    yield sums.under(IDENTITY)
    yield products.with_one_factor()
    prefactors = [prefactor for prefactor in products.prefactors() if prefactor[0] != sympy.S.One]
    power_laws = [
        prefactor for prefactor in prefactors[:1] if not prefactor[0].has(sympy.Add, sympy.Function)
    ]

    def under(links: tuple[Link, ...]) -> Iterator[Iterator[Expr]]:
        for link in links:
            yield sums.under(link)
            yield from (sums.under(link, *prefactor) for prefactor in power_laws)

    yield from (sums.under(IDENTITY, *prefactor) for prefactor in prefactors)
    yield from under(POWER_LINKS)
    yield products.with_more_factors()
    yield sums.quotients()
    yield from under(OTHER_LINKS)
