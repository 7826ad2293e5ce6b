"""A small prover, honest or not: `witnesses` finds the witnesses, and `fit` makes every claim agree with them."""

import copy

import numpy as np

from .model import M, Model
from .notation import expression, matrix, number, real, series

SLACK = 1.001


def state(model, x):
    parts = np.reshape(x, (model.p, model.n + M))
    return [[series(part[: model.n]), series(part[model.n :])] for part in parts]


def witnesses(
    problem,
    *,
    modes=10,
    degree=12,
    cut=8,
    tail_cut=4,
    nu="1",
    r=1e-4,
    R=1e-2,
    guess=(),
    scales=None,
    values=(),
    method="pencil",
    size=None,
    theta="5/8",
    gauge=(),
    pivots=((), ()),
    sharp=0,
    stretch=1,
):
    """A document without claims. `guess` starts c of the first unknown, and `size` is Lambda."""
    p, n = len(problem["unknowns"]), problem["order"]
    sizes = {"modes": modes, "cut": cut, "tail_cut": tail_cut}
    document = {
        "format": "steadycert",
        "version": 1,
        "title": "",
        "provenance": {},
        "problem": problem,
        "solution": dict(
            zip(("unknown_exponents", "condition_exponents"), scales or ([0] * p, [0] * p * n), strict=True)
        ),
        "arithmetic": {"precision": 64, "length": 48, "column_precision": 64},
        "existence": sizes | {"nu": nu, "r": number(r), "R": number(R)},
        "values": [{"unknown": b, "order": i, "point": expression(point)} for b, i, point in values],
        "stability": None,
    }
    model = Model(document)
    x, (rows, columns) = np.pad(np.array(guess, float), (0, len(model.columns) - len(guess))), model.finite(degree)
    for _ in range(12):
        residual, linear, _ = model.linearise(x, 1, 0)
        x[columns] -= np.linalg.solve(model.jacobian(linear)[np.ix_(rows, columns)], residual[rows])
    document["solution"]["state"] = state(model, x)
    finite = np.ix_(*model.finite(modes))
    document["existence"]["A"] = matrix(np.linalg.inv(model.jacobian(linear)[finite]))
    if method:
        document["stability"] = sizes | {"method": method, "gauge": series(gauge), "theta_over_pi": theta}
        document["stability"]["pivots"] = [list(map(list, end)) for end in pivots]
        around, size = model.around(), size or 1
        while size < 1e9 and not ((sides := model.sector(around, size))[0] < 1 and sides[1] * SLACK < size):
            size = np.ceil(size * 1.1)
        document["stability"] |= {"Lambda": str(int(size))} | spectral_data(model, around[0], modes, sharp, stretch)
    return document


def spectral_data(model, rows, modes, sharp, stretch):
    def eigenpairs(operator):
        mu, vectors = np.linalg.eig(operator)
        order = np.argsort(-np.abs(mu), kind="stable")
        return mu[order].astype(complex), (vectors / np.abs(vectors).sum(0))[:, order]

    df, (finite_rows, columns), longer = model.jacobian(rows), model.finite(modes), model.finite(modes + 6)
    short, long = (
        np.linalg.solve(df[finite], model.E[finite]) for finite in (np.ix_(finite_rows, columns), np.ix_(*longer))
    )
    vectors = np.zeros((len(model.columns), len(columns)), complex)
    (mu, vectors[columns]), (sharp_mu, sharp_vectors) = eigenpairs(short), eigenpairs(long)
    mu[:sharp], vectors[longer[1], :sharp] = sharp_mu[:sharp], sharp_vectors[:, :sharp]
    # The eigenvectors of the smallest mu are nearly dependent; an orthogonal basis of their span serves better.
    kept = np.count_nonzero(np.abs(mu) > 1e-4 * np.abs(mu[0]))
    left = eigenpairs(short.T)[1][:, :kept]
    vectors[columns, kept:], mu[kept:] = np.linalg.svd(np.hstack([left.real, left.imag]))[0][:, kept:], 0
    vectors *= stretch
    return {
        "W": matrix(np.linalg.inv(df[np.ix_(finite_rows, columns)] @ vectors[columns]), 5),
        "P": matrix(vectors[columns, sharp:], 5),
        "sharp": [[state(model, y.real), state(model, y.imag) if y.imag.any() else None] for y in vectors.T[:sharp]],
        "mu": [[number(z.real), number(z.imag)] for z in mu],
    }


def disk(centre, radius):
    return [number(centre.real), number(centre.imag), number(radius)]


def above(value):
    return number(np.max(value) * SLACK + 1e-13)


def fit(document, *cheats, listed=0):
    """A copy with every claim just above what the model finds. At least `listed` disks lie right of the gap."""
    document = copy.deepcopy(document)
    model, claim = Model(document, cheats), document["stability"]
    document["existence"] |= {name: above(value) for name, value in model.existence().items()}
    for value in document["values"]:
        mid, radius = model.value(value)
        value |= {"mid": number(mid), "radius": above(radius)}
    if claim:
        tails, columns = model.block_norms(model.around())
        claim |= {name: above(value) for name, value in tails.items()}
        _, reaches, centres, radii = model.disks(columns)
        bounded = (reaches >= 1) & np.isfinite(radii)
        claim["disks"] = [
            disk(z, real(above(abs(r)))) if ok else None for ok, z, r in zip(bounded, centres, radii, strict=True)
        ]
        conclude(claim, listed)
    return document


def conclude(claim, listed=0):
    """Sets the gap, the eigenvalues and the Morse index from the claimed disks."""
    disks = [(complex(real(re), real(im)), real(radius)) for re, im, radius in filter(None, claim["disks"])]
    disks.sort(key=lambda pair: -pair[0].real)
    count = max(listed, sum(centre.real > 0 for centre, _ in disks))
    edge = real(claim["Lambda"]) * np.cos(np.pi * real(claim["theta_over_pi"]))
    gap = max([edge] + [centre.real + radius for centre, radius in disks[count:]])
    groups = []
    for centre, radius in disks[:count]:
        for group in groups:
            if abs(group[0] - centre) <= group[1] + radius:
                group[1:] = max(group[1], abs(group[0] - centre) + radius) * SLACK, group[2] + 1
                break
        else:
            groups.append([centre, radius, 1])
    claim["gap"] = number(gap / SLACK)
    claim["eigenvalues"] = [{"disk": disk(centre, radius), "count": count} for centre, radius, count in groups]
    claim["morse_index"] = sum(count for centre, _, count in groups if centre.real > 0)
