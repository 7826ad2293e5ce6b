"""From a file of either format to a well-formed Certificate."""

from typing import Any

import msgpack

from ..rules import Budget, NewerFormat, require
from . import format1
from .decoding import read, unpack
from .records import Certificate, Problem
from .syntax import check_certificate, check_problem

VERSION = 2


def read_document(data: bytes, budget: Budget) -> dict[str, Any]:
    """The map of a certificate in a known format: of one steady state, or of a branch."""
    document = unpack(data, budget)
    require(type(document) is dict and document.get("format") == "steadycert", "format", "not a steadycert certificate")
    version = document.get("version")
    if type(version) is int and version > VERSION:
        raise NewerFormat(f"[newer-version] this certificate has format version {version}: upgrade steadycert")
    require(version in (1, VERSION), "version", f"the format version must be 1 or {VERSION}")
    return document


def read_certificate(data: bytes, budget: Budget) -> Certificate:
    return certificate_of(read_document(data, budget), budget)


def certificate_of(document: dict[str, Any], budget: Budget) -> Certificate:
    if document["version"] == VERSION:
        certificate = read(Certificate, document, "certificate", budget)
    else:
        certificate = format1.converted(read(format1.Certificate, document, "certificate", budget), budget)
    check_certificate(certificate, budget)
    return certificate


def read_problem(document: dict[str, Any], budget: Budget) -> Problem:
    """The `problem` map of either format."""
    plain = unpack(msgpack.packb(document), budget)
    if "diffusion" in document:
        problem = format1.converted_problem(read(format1.Problem, plain, "problem", budget), [], budget)
    else:
        problem = read(Problem, plain, "problem", budget)
    check_problem(problem, budget)
    return problem
