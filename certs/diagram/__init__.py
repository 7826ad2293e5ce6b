"""Bifurcation diagrams of sweeps and of proved branches, as SVG and as HTML pages that load nothing."""
