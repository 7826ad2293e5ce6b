"""A job's parameters and options, as `status` shows them. They are stored with the job, and are no part of its id."""

from dataclasses import asdict
from typing import Any

from steadycert.certs.numbers import parameter_texts
from steadycert.cluster.computing.proof import PROOF
from steadycert.prover.job import Job, Options
from steadycert.prover.problem import Document, Problem, frozen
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


def _of_range(document: Document) -> Settings:
    """Of a sweep or a branch."""
    job, name = Job.from_document(document["job"]), document["parameter"]
    settings = _of_proof(job)
    ends = (_constants(job.problem.with_parameter(name, end)) for end in frozen(document["ends"]))
    settings["parameters"][name] = "..".join(end[name] for end in ends)
    settings["options"] |= {key: document[key] for key in ("points", "switch") if document.get(key)}
    return settings


def settings_of(kind: str, document: Document) -> Settings:
    if kind == PROOF:
        return _of_proof(Job.from_document(document))
    return _of_range(document) if kind in ("sweep", "branch") else no_settings()
