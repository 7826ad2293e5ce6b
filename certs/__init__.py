"""Certificates on disk: writing, the job store, bundles and reports."""

__version__ = "0.2.0"
