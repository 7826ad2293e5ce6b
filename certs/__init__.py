"""Certificates on disk: writing, the job store, bundles and reports."""
