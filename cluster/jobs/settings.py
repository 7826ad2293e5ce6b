"""A job's parameters and options, as `status` shows them. They are stored with the job, and are no part of its id."""

from dataclasses import asdict
from typing import Any

from steadycert.cluster.computing.proof import PROOF
from steadycert.prover.job import Job, Options
from steadycert.prover.problem import Document
from steadycert.verifier.printing import show

Settings = dict[str, dict[str, Any]]


def no_settings() -> Settings:
    return {"parameters": {}, "options": {}}


def _number(expression: Any) -> str:
    return show(expression, [])


def _of_proof(job: Job) -> Settings:
    defaults = asdict(Options())
    return {
        "parameters": {name: _number(value) for name, value in job.problem.parameters},
        "options": {name: value for name, value in asdict(job.options).items() if value != defaults[name]},
    }


def _of_sweep(document: Document) -> Settings:
    from steadycert.cluster.sweep import SweepRequest

    request = SweepRequest.from_document(document)
    settings = _of_proof(request.job)
    settings["parameters"][request.parameter] = "..".join(map(_number, request.ends))
    settings["options"] |= {"points": request.points} | ({"switch": True} if request.switch else {})
    return settings


def settings_of(kind: str, document: Document) -> Settings:
    if kind == PROOF:
        return _of_proof(Job.from_document(document))
    return _of_sweep(document) if kind == "sweep" else no_settings()
