"""A job's parameters and options, as `status` shows them. They are stored with the job, and are no part of its id."""

from dataclasses import asdict
from typing import Any

from steadycert.certs.numbers import parameter_texts
from steadycert.cluster.computing.proof import PROOF
from steadycert.prover.job import Job, Options
from steadycert.prover.problem import Document, Problem
from steadycert.prover.system import lowered

Settings = dict[str, dict[str, Any]]


def no_settings() -> Settings:
    return {"parameters": {}, "options": {}}


def _constants(problem: Problem) -> dict[str, str]:
    texts = parameter_texts(problem.statement())
    return {name: texts[name] for name in lowered(problem).parameters}


def _of_proof(job: Job) -> Settings:
    defaults = asdict(Options())
    return {
        "parameters": _constants(job.problem),
        "options": {name: value for name, value in asdict(job.options).items() if value != defaults[name]},
    }


def _of_sweep(document: Document) -> Settings:
    from steadycert.cluster.sweep import SweepRequest

    request = SweepRequest.from_document(document)
    settings = _of_proof(request.job)
    ends = (_constants(request.job.problem.with_parameter(request.parameter, end)) for end in request.ends)
    settings["parameters"][request.parameter] = "..".join(end[request.parameter] for end in ends)
    settings["options"] |= {"points": request.points} | ({"switch": True} if request.switch else {})
    return settings


def settings_of(kind: str, document: Document) -> Settings:
    if kind == PROOF:
        return _of_proof(Job.from_document(document))
    return _of_sweep(document) if kind == "sweep" else no_settings()
