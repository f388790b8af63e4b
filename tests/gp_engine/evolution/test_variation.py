import collections
import dataclasses

import numpy as np
import pytest

from ratewise import InvalidArgumentError
from ratewise_gp.evolution.gene_pool import GenePool
from ratewise_gp.evolution.genomes import MAX_GENES, Genomes
from ratewise_gp.evolution.umad import umad
from ratewise_gp.problems.catalog import load
from ratewise_gp.push.encoding import Data
from ratewise_gp.push.genes import Constant
from ratewise_gp.push.representation import PushPrograms

CHILDREN = 40_000


@pytest.fixture(scope="module")
def pool():
    return PushPrograms(load("gcd")).pool


def marked(size):
    """A parent whose genes are not in the pool, and so can be told from new ones."""
    return np.arange(1.0, size + 1).view(np.int64)


def mutate(pool, parent, rate, count=CHILDREN, max_genes=MAX_GENES):
    parents, rates = np.zeros(count, np.int64), np.full(count, rate)
    return umad(Genomes.of([parent]), parents, rates, pool, max_genes, np.random.default_rng(1))


def literal_umad(rate, rng):
    added = int(rate) + (rng.random() < rate % 1)
    genes = [False] * added
    genes.insert(rng.integers(added + 1), True)
    return tuple(gene for gene in genes if rng.random() >= rate / (1 + rate))


@pytest.mark.parametrize("rate", [0.1, 0.9, 1.0, 2.5, 12.3])
def test_umad_has_the_distribution_of_adding_and_then_deleting(pool, rate):
    children, rng = mutate(pool, marked(1), rate), np.random.default_rng(2)
    ours = collections.Counter(tuple(children[i] == marked(1)) for i in range(CHILDREN))
    theirs = collections.Counter(literal_umad(rate, rng) for _ in range(CHILDREN))
    for shape in ours | theirs:
        assert abs(ours[shape] - theirs[shape]) <= 5 * (ours[shape] + theirs[shape]) ** 0.5


@pytest.mark.parametrize("rate", [0.0, 1e-300, 0.1, 3.7, 1e9, 1e300, np.inf])
def test_any_rate_keeps_the_expected_size_and_the_order(pool, rate):
    children = mutate(pool, marked(50), rate, count=2000)
    assert children.sizes.mean() == pytest.approx(50, abs=0.7)
    assert np.isin(children.genes, marked(50)).mean() == pytest.approx(1 / (1 + rate), abs=0.01)
    assert (np.diff(children[0][np.isin(children[0], marked(50))]) > 0).all()


def test_each_child_has_its_own_parent_and_rate(pool):
    genomes = Genomes.of([marked(40), marked(0)])
    rates, rng = np.array([5.0, 1e-12, 1e12]), np.random.default_rng(0)
    children = umad(genomes, np.array([1, 0, 0]), rates, pool, MAX_GENES, rng)
    assert len(children[0]) == 0
    assert (children[1] == marked(40)).all()
    assert not np.isin(children[2], marked(40)).any()


def test_a_child_beyond_the_size_limit_is_its_parent(pool):
    children = mutate(pool, marked(30), 1.0, count=500, max_genes=30)
    copies = sum(np.array_equal(children[i], marked(30)) for i in range(500))
    assert children.sizes.max() == 30
    assert 150 < copies < 300


@pytest.mark.parametrize("rate", [-0.1, np.nan])
def test_impossible_rates_are_refused(pool, rate):
    with pytest.raises(ValueError, match="negative or NaN"):
        mutate(pool, marked(3), rate)


def test_new_genes_are_uniform_over_the_pool(pool):
    founders = pool.random_genomes(400, 1000, np.random.default_rng(0))
    assert founders.sizes.max() < 250
    for genomes in (founders, mutate(pool, marked(100), 1e12, count=500)):
        genes = Data().genes(genomes.genes)
        counts = collections.Counter(gene if isinstance(gene, str) else "erc" for gene in genes)
        assert len(counts) == 86
        assert list(counts.values()) == pytest.approx([len(genes) / 86] * 86, rel=0.2)
        assert {Constant("integer", -100), Constant("integer", 100)} & set(genes)


def test_new_genes_follow_the_weights_and_share_their_entrys():
    entries = [np.array(genes) for genes in ([0], [1], [2, 3], [4], [5], [6])]
    pool = GenePool(entries, 100, weights=[0, 0.5, 3, 0, 1.5, 0])
    founders = pool.random_genomes(800, 1000, np.random.default_rng(0))
    for genomes in (founders, mutate(pool, marked(100), 1e12, count=400)):
        shares = np.bincount(genomes.genes, minlength=7) / len(genomes.genes)
        assert shares.tolist() == pytest.approx([0, 0.1, 0.3, 0.3, 0, 0.3, 0], rel=0.05)


@pytest.mark.parametrize("weights", [[1], [1, -1], [0, 0], [1, np.nan], [1, np.inf]])
def test_impossible_weights_are_refused(weights):
    with pytest.raises(InvalidArgumentError, match="weights"):
        GenePool([np.array([0]), np.array([1])], 10, weights)


def test_a_problem_weighs_its_genes_by_name():
    problem = load("nguyen1")  # nine entries
    pool = PushPrograms(dataclasses.replace(problem, weights={"in1": 7, "float_sin": 0})).pool
    genes = Data().genes(pool.draw(10_000, np.random.default_rng(0)))
    assert (genes.count("in1"), genes.count("float_sin")) == pytest.approx((5000, 0), rel=0.03)
    with pytest.raises(InvalidArgumentError, match="in2"):
        PushPrograms(dataclasses.replace(problem, weights={"in2": 2}))
